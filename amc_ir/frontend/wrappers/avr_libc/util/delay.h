#include_next <util/delay.h>

/* A delay changes nothing that the program can see, and its loop would cost each trial thousands of steps. */
#ifdef _UTIL_DELAY_BASIC_H_
#define _delay_ms(time) ((void)(time))
#define _delay_us(time) ((void)(time))
#endif
