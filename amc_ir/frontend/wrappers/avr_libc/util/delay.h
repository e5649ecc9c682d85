/* `--tick` needs calls to find. The library's own functions are set aside under other names. */
#ifdef __AMC_DELAYS_TICK
#define _delay_ms __amc_unused_delay_ms
#define _delay_us __amc_unused_delay_us
#endif

#include_next <util/delay.h>

/* A delay only gives drivers time, and its loop would cost each trial thousands of steps. */
#ifdef __AMC_DELAYS_TICK
#undef _delay_ms
#undef _delay_us
#ifndef __AMC_DELAYS
#define __AMC_DELAYS
void __amc_wait(void);
static inline void _delay_ms(double time) { __amc_wait(); }
static inline void _delay_us(double time) { __amc_wait(); }
#endif
#elif defined _UTIL_DELAY_BASIC_H_
void __amc_wait(void);
#define _delay_ms(time) ((void)(time), __amc_wait())
#define _delay_us(time) ((void)(time), __amc_wait())
#endif
