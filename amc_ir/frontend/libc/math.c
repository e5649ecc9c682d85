/* The functions of math.h that take a pointer or give an integer. The others are effects. */
#include "model.h"

#define IN_ALL_PRECISIONS(define) define(double, ) define(float, f) define(long double, l)

#define HELPERS(real, p) \
    real __amc_trunc##p(real), __amc_round##p(real), __amc_rint##p(real); \
    real __amc_sin##p(real), __amc_cos##p(real), __amc_copysign##p(real, real); \
    static real split##p(real x, real *whole) { \
        *whole = __amc_trunc##p(x); \
        return __amc_copysign##p(__builtin_isinf(x) ? 0 : x - *whole, x); \
    } \
    /* A result that does not fit is unspecified, and no fault. */ \
    static long long whole##p(real rounded, long long most) { \
        real limit = (real)(most / 2 + 1) * 2; \
        if (rounded >= -limit && rounded < limit) return rounded; \
        __amc_spoil_errno(); \
        return __amc_input("lround", -most - 1, most); \
    } \
    static int exponent##p(real x) { \
        int power; \
        if (x == 0 || !__builtin_isfinite(x)) \
            return __amc_spoil_errno(), __amc_input("ilogb", INT_MIN, INT_MAX); \
        __builtin_frexp##p(x, &power); \
        return power - 1; \
    }
IN_ALL_PRECISIONS(HELPERS)

MODEL double frexp(double x, int *power) { return __builtin_frexp(x, power); }
MODEL float frexpf(float x, int *power) { return __builtin_frexpf(x, power); }
MODEL long double frexpl(long double x, int *power) { return __builtin_frexpl(x, power); }
MODEL double modf(double x, double *whole) { return split(x, whole); }
MODEL float modff(float x, float *whole) { return splitf(x, whole); }
MODEL long double modfl(long double x, long double *whole) { return splitl(x, whole); }
MODEL int ilogb(double x) { return exponent(x); }
MODEL int ilogbf(float x) { return exponentf(x); }
MODEL int ilogbl(long double x) { return exponentl(x); }
MODEL void sincos(double x, double *s, double *c) { *s = __amc_sin(x), *c = __amc_cos(x); }
MODEL void sincosf(float x, float *s, float *c) { *s = __amc_sinf(x), *c = __amc_cosf(x); }
MODEL void sincosl(long double x, long double *s, long double *c) { *s = __amc_sinl(x), *c = __amc_cosl(x); }
MODEL double nan(const char *tag) { return length(tag), __builtin_nan(""); }
MODEL float nanf(const char *tag) { return length(tag), __builtin_nanf(""); }
MODEL long double nanl(const char *tag) { return length(tag), __builtin_nanl(""); }

MODEL long lround(double x) { return whole(__amc_round(x), __LONG_MAX__); }
MODEL long lroundf(float x) { return wholef(__amc_roundf(x), __LONG_MAX__); }
MODEL long lroundl(long double x) { return wholel(__amc_roundl(x), __LONG_MAX__); }
MODEL long lrint(double x) { return whole(__amc_rint(x), __LONG_MAX__); }
MODEL long lrintf(float x) { return wholef(__amc_rintf(x), __LONG_MAX__); }
MODEL long lrintl(long double x) { return wholel(__amc_rintl(x), __LONG_MAX__); }
MODEL long long llround(double x) { return whole(__amc_round(x), __LONG_LONG_MAX__); }
MODEL long long llroundf(float x) { return wholef(__amc_roundf(x), __LONG_LONG_MAX__); }
MODEL long long llroundl(long double x) { return wholel(__amc_roundl(x), __LONG_LONG_MAX__); }
MODEL long long llrint(double x) { return whole(__amc_rint(x), __LONG_LONG_MAX__); }
MODEL long long llrintf(float x) { return wholef(__amc_rintf(x), __LONG_LONG_MAX__); }
MODEL long long llrintl(long double x) { return wholel(__amc_rintl(x), __LONG_LONG_MAX__); }

/* What the classifying macros call, in the libraries that do not use clang's built-ins. Each numbers the
 * classes in its own way: here they are NaN, infinite, normal, subnormal and zero. */
#if defined __linux__ || defined __wasi__
#define CLASS(x) __builtin_fpclassify(0, 1, 4, 3, 2, x)
#elif defined __FreeBSD__ || defined __OpenBSD__
#define CLASS(x) __builtin_fpclassify(2, 1, 4, 8, 16, x)
#elif defined __NetBSD__
#define CLASS(x) __builtin_fpclassify(1, 0, 2, 3, 4, x)
#elif defined __APPLE__
#define CLASS(x) __builtin_fpclassify(1, 2, 4, 5, 3, x)
#elif defined _WIN32
#define CLASS(x) __builtin_fpclassify(0x100, 0x500, 0x400, 0x4400, 0x4000, x)
#else
#define CLASS(x) (__amc_assumed("fpclassify numbers its classes as newlib does"), \
                  __builtin_fpclassify(0, 1, 4, 3, 2, x))
#endif
#if defined __linux__ || defined __AVR__
#define INFINITE(x) __builtin_isinf_sign(x)
#else
#define INFINITE(x) __builtin_isinf(x)
#endif
#define SIGN(x) (__builtin_signbit(x) ? __amc_input("signbit", 1, INT_MAX) : 0)

MODEL int __fpclassify(double x) { return CLASS(x); }
MODEL int __fpclassifyd(double x) { return CLASS(x); }
MODEL int __fpclassifyf(float x) { return CLASS(x); }
MODEL int __fpclassifyl(long double x) { return CLASS(x); }
MODEL int __signbit(double x) { return SIGN(x); }
MODEL int __signbitf(float x) { return SIGN(x); }
MODEL int __signbitl(long double x) { return SIGN(x); }
MODEL int __isnan(double x) { return x != x; }
MODEL int __isnanf(float x) { return x != x; }
MODEL int __isnanl(long double x) { return x != x; }
MODEL int __isinf(double x) { return INFINITE(x); }
MODEL int __isinff(float x) { return INFINITE(x); }
MODEL int __isinfl(long double x) { return INFINITE(x); }
MODEL int __finite(double x) { return __builtin_isfinite(x); }
MODEL int __finitef(float x) { return __builtin_isfinite(x); }
MODEL int __finitel(long double x) { return __builtin_isfinite(x); }
MODEL int __isfinite(double x) { return __builtin_isfinite(x); }
MODEL int __isfinited(double x) { return __builtin_isfinite(x); }
MODEL int __isfinitef(float x) { return __builtin_isfinite(x); }
MODEL int __isfinitel(long double x) { return __builtin_isfinite(x); }
MODEL int __isnormal(double x) { return __builtin_isnormal(x); }
MODEL int __isnormalf(float x) { return __builtin_isnormal(x); }
MODEL int __isnormall(long double x) { return __builtin_isnormal(x); }
MODEL int __isinfd(double x) { return INFINITE(x); }
MODEL int __isnand(double x) { return x != x; }
MODEL int __signbitd(double x) { return SIGN(x); }

/* Older than the macros, and all that avr-libc has. */
MODEL int isinf(double x) { return INFINITE(x); }
MODEL int isinff(float x) { return INFINITE(x); }
MODEL int isnan(double x) { return x != x; }
MODEL int isnanf(float x) { return x != x; }
MODEL int signbit(double x) { return SIGN(x); }
MODEL int finitef(float x) { return __builtin_isfinite(x); }
MODEL int finite(double x) { return __builtin_isfinite(x); }
