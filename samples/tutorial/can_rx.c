// Receives CAN frames by interrupt, and handles up to three of them in each cycle of 10 ms.
#include <stdint.h>

#ifndef QUEUE_SIZE
#define QUEUE_SIZE 4
#endif
#define FRAMES_PER_CYCLE 3
#define CAN_DATA (*(volatile uint32_t *)0x400065b8)

void handle_frame(uint32_t frame);
void report_lost_frame(void);
void wait_for_next_cycle(void);

static volatile uint32_t queue[QUEUE_SIZE];
static volatile uint8_t head, tail;

void CAN_RX_IRQHandler(void) {
  uint32_t frame = CAN_DATA;
  uint8_t next = (head + 1) % QUEUE_SIZE;
  if (next == tail) {
    report_lost_frame();
    return;
  }
  queue[head] = frame;
  head = next;
}

int main(void) {
  for (;;) {
    for (int n = 0; n < FRAMES_PER_CYCLE && tail != head; n++) {
      handle_frame(queue[tail]);
      tail = (tail + 1) % QUEUE_SIZE;
    }
    wait_for_next_cycle();
  }
}
