#include_next <assert.h>

/* avr-libc's `assert` calls plain `abort`, so its failure would not count as that of an assertion. */
#if defined __ATTR_NORETURN__ && !defined NDEBUG
#undef assert
#define assert(e) ((e) ? (void)0 : __assert(0, 0, 0, 0))
#endif
