/* Takes the place of samples/firmware/board.h in a plain run. The registers are memory, and the handlers are called
   at the ends of ticks, by pump.c. */
#define BOARD_H
#include <stdint.h>
typedef struct { volatile uint32_t SR, DR, BRR, CR1, CR2, DIER, PSC, ARR, CCR1; } Registers;
extern Registers USART1[1], ADC1[1], TIM2[1], TIM3[1];
void wait_for_interrupt(void);
uint32_t *end_run(void);
#define SCB_AIRCR (*end_run())
#define CLOCK_HZ 8000000u
#define irq_enable(number)
static inline uint32_t irq_save(void) { return 0; }
static inline void irq_restore(uint32_t primask) {}
