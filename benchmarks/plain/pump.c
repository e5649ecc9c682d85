/* The world of samples/firmware, as its manifest describes it. A run lasts HORIZON ticks. */
#include <amc.h>
#include <setjmp.h>
Registers USART1[1], ADC1[1], TIM2[1], TIM3[1];
void TIM2_IRQHandler(void), USART1_IRQHandler(void), watchdog_kick(void);
int pump(void);
static jmp_buf end;
static long ticks;

uint32_t *end_run(void) { longjmp(end, 1); }

static void convert(void) { ADC1->SR = 2, ADC1->DR = (int)amc_normal(2048, 500); }

void wait_for_interrupt(void) {
  if (++ticks == HORIZON) end_run();
  for (double u = uniform(), chance = __builtin_exp(-0.5), k = 1; u >= chance; u -= chance, chance *= 0.5 / k++)
    USART1_IRQHandler();
  TIM2_IRQHandler();
  convert();
}

int program(void) {
  ticks = 0;
  watchdog_kick();
  convert();
  return setjmp(end) ? 0 : pump();
}
