/* A guard sees through the compiler's built-ins, and not through a library's functions. */
#include_next <math.h>

#if defined __AVR__ && defined __MATH_H /* avr-libc */
/* These are functions of a `double` here, so they take integers too. */
#define isfinite(x) __builtin_isfinite((double)(x))
#define isinf(x) __builtin_isinf_sign((double)(x))
#define isnan(x) __builtin_isnan((double)(x))
#define copysign(x, y) __builtin_copysign(x, y)

#elif (defined __NEWLIB__ || defined __FreeBSD__ || defined __NetBSD__ || defined __OpenBSD__) && defined fpclassify
#undef fpclassify
#undef isfinite
#undef isinf
#undef isnan
#undef isnormal
/* The libraries' own macros take an integer for a floating type, and programs rely on it. */
#define __AMC_REAL(x) _Generic((x), float: (x), long double: (x), default: (double)(x))
#define fpclassify(x) __builtin_fpclassify(FP_NAN, FP_INFINITE, FP_NORMAL, FP_SUBNORMAL, FP_ZERO, __AMC_REAL(x))
#define isfinite(x) __builtin_isfinite(__AMC_REAL(x))
#define isnan(x) __builtin_isnan(__AMC_REAL(x))
#define isnormal(x) __builtin_isnormal(__AMC_REAL(x))
#if defined __NEWLIB__ && defined __AMC_GCC /* Only then does minus infinity give -1. */
#define isinf(x) __builtin_isinf_sign(__AMC_REAL(x))
#else
#define isinf(x) __builtin_isinf(__AMC_REAL(x))
#endif
#endif
