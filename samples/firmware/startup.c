/* The vector table, and what runs before main. */
#include "board.h"

extern uint32_t _estack, _sidata, _sdata, _edata, _sbss, _ebss;
int main(void);
void TIM2_IRQHandler(void), USART1_IRQHandler(void);

void Reset_Handler(void) {
  for (uint32_t *from = &_sidata, *to = &_sdata; to < &_edata;) *to++ = *from++;
  for (uint32_t *to = &_sbss; to < &_ebss;) *to++ = 0;
  main();
}

void Default_Handler(void) {
  for (;;) {}
}

__attribute__((section(".isr_vector"), used)) void (*const vectors[16 + 43])(void) = {
    [0] = (void (*)(void))&_estack,
    [1] = Reset_Handler,
    [2] = Default_Handler, /* NMI */
    [3] = Default_Handler, /* hard fault */
    [16 + TIM2_IRQn] = TIM2_IRQHandler,
    [16 + USART1_IRQn] = USART1_IRQHandler,
};
