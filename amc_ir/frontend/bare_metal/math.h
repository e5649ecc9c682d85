#pragma once
typedef float float_t;
typedef double double_t;

#define HUGE_VAL __builtin_huge_val()
#define HUGE_VALF __builtin_huge_valf()
#ifndef INFINITY
#define INFINITY __builtin_inff()
#define NAN __builtin_nanf("")
#endif
#define M_E 2.71828182845904523536
#define M_LN2 0.69314718055994530942
#define M_LN10 2.30258509299404568402
#define M_PI 3.14159265358979323846
#define M_PI_2 (M_PI / 2)
#define M_PI_4 (M_PI / 4)
#define M_SQRT2 1.41421356237309504880
#define M_SQRT1_2 (M_SQRT2 / 2)

#define FP_NAN 0
#define FP_INFINITE 1
#define FP_ZERO 2
#define FP_SUBNORMAL 3
#define FP_NORMAL 4
#define fpclassify(x) __builtin_fpclassify(FP_NAN, FP_INFINITE, FP_NORMAL, FP_SUBNORMAL, FP_ZERO, x)
#define isfinite(x) __builtin_isfinite(x)
#define isinf(x) __builtin_isinf(x)
#define isnan(x) __builtin_isnan(x)
#define isnormal(x) __builtin_isnormal(x)
#define signbit(x) __builtin_signbit(x)
#define isgreater(x, y) __builtin_isgreater(x, y)
#define isgreaterequal(x, y) __builtin_isgreaterequal(x, y)
#define isless(x, y) __builtin_isless(x, y)
#define islessequal(x, y) __builtin_islessequal(x, y)
#define islessgreater(x, y) __builtin_islessgreater(x, y)
#define isunordered(x, y) __builtin_isunordered(x, y)

#define __AMC_MATH(T, p) \
    T acos##p(T), asin##p(T), atan##p(T), cos##p(T), sin##p(T), tan##p(T), atan2##p(T, T); \
    T acosh##p(T), asinh##p(T), atanh##p(T), cosh##p(T), sinh##p(T), tanh##p(T); \
    T exp##p(T), exp2##p(T), expm1##p(T), log##p(T), log10##p(T), log1p##p(T), log2##p(T), logb##p(T); \
    T sqrt##p(T), cbrt##p(T), pow##p(T, T), hypot##p(T, T); \
    T erf##p(T), erfc##p(T), lgamma##p(T), tgamma##p(T); \
    T ceil##p(T), floor##p(T), trunc##p(T), round##p(T), rint##p(T), nearbyint##p(T), fabs##p(T); \
    T fmod##p(T, T), remainder##p(T, T), copysign##p(T, T), nextafter##p(T, T), fdim##p(T, T); \
    T fmax##p(T, T), fmin##p(T, T), fma##p(T, T, T), nan##p(const char *); \
    T frexp##p(T, int *), ldexp##p(T, int), scalbn##p(T, int), modf##p(T, T *); \
    int ilogb##p(T); \
    long lrint##p(T), lround##p(T); \
    long long llrint##p(T), llround##p(T);
__AMC_MATH(double, )
__AMC_MATH(float, f)
__AMC_MATH(long double, l)
#undef __AMC_MATH
