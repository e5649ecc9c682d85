/* TIM2 starts a control period every 10 ms. */
#include "board.h"
#include "pump.h"

static volatile bool elapsed;

void timer_init(void) {
  TIM2->PSC = CLOCK_HZ / 10000 - 1;
  TIM2->ARR = 100 - 1;
  TIM2->DIER = 1;
  TIM2->CR1 = 1;
  irq_enable(TIM2_IRQn);
}

void TIM2_IRQHandler(void) {
  TIM2->SR = 0;
  elapsed = true;
  watchdog_count();
}

void timer_wait(void) {
  while (!elapsed) wait_for_interrupt();
  elapsed = false;
}
