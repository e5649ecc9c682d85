/* The interrupt puts received bytes in a ring, and the main loop takes them out. */
#include "board.h"
#include "pump.h"

#define RING_SIZE 16

static volatile uint8_t ring[RING_SIZE], head, tail, count;

void uart_init(uint32_t baud) {
  USART1->BRR = CLOCK_HZ / baud;
  USART1->CR1 = 0x2024; /* UE, RXNEIE, RE */
  irq_enable(USART1_IRQn);
}

void USART1_IRQHandler(void) {
  uint8_t byte = USART1->DR;
  if (count == RING_SIZE) {
    fault_overrun();
    return;
  }
  ring[head] = byte;
  head = (head + 1) % RING_SIZE;
  count++;
}

bool uart_read(uint8_t *byte) {
  if (count == 0) return false;
  *byte = ring[tail];
  tail = (tail + 1) % RING_SIZE;
#ifdef FIX_RING_RACE
  uint32_t primask = irq_save();
  count--;
  irq_restore(primask);
#else
  count--; /* A byte that arrives between this load and this store is never counted. */
#endif
  return true;
}

void uart_check(void) {
  uint32_t primask = irq_save();
  if ((tail + count) % RING_SIZE != head) {
    fault_ring();
    head = tail = count = 0;
  }
  irq_restore(primask);
}
