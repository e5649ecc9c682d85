#include "board.h"
#include "pump.h"

#define MAX_DUTY 999

static void drive(uint16_t pressure) {
  int32_t duty = MAX_DUTY / 2 + (command_setpoint() - pressure) / 4;
  TIM3->CCR1 = duty < 0 ? 0 : duty > MAX_DUTY ? MAX_DUTY : duty;
}

int main(void) {
  pressure_init();
  uart_init(9600);
  timer_init();
  for (;;) {
    command_poll();
    uart_check();
    uint16_t pressure;
    if (pressure_read(&pressure)) {
      drive(pressure);
      watchdog_kick();
    }
    timer_wait();
  }
}
