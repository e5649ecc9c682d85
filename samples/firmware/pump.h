#ifndef PUMP_H
#define PUMP_H

#include <stdbool.h>
#include <stdint.h>

/* uart.c */
void uart_init(uint32_t baud);
bool uart_read(uint8_t *byte);
void uart_check(void);

/* timer.c */
void timer_init(void);
void timer_wait(void);

/* watchdog.c */
void watchdog_kick(void);
void watchdog_count(void);

/* pressure.c */
void pressure_init(void);
bool pressure_read(uint16_t *counts);

/* command.c */
void command_poll(void);
uint16_t command_setpoint(void);

/* faults.c */
void fault_overrun(void);
void fault_ring(void);
_Noreturn void fault_watchdog(void);

#endif
