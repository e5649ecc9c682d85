#include_next <util/delay.h>

/* A delay only gives drivers time, and its loop would cost each trial thousands of steps. */
#ifdef _UTIL_DELAY_BASIC_H_
void __amc_wait(void);
#define _delay_ms(time) ((void)(time), __amc_wait())
#define _delay_us(time) ((void)(time), __amc_wait())
#endif
