/* The host sets the pressure with frames of three bytes: 0xA5, a percentage, and its complement. */
#include "pump.h"

static enum { IDLE, VALUE, CHECK } state;
static uint8_t value, percent = 50;

void command_poll(void) {
  uint8_t byte;
  while (uart_read(&byte)) {
    switch (state) {
    case IDLE:
      if (byte == 0xA5) state = VALUE;
      break;
    case VALUE:
      value = byte;
      state = CHECK;
      break;
    case CHECK:
      if (byte == (uint8_t)~value && value <= 100) percent = value;
      state = IDLE;
      break;
    }
  }
}

uint16_t command_setpoint(void) { return 410 + percent * 3276u / 100; }
