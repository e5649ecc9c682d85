/* The functions of the process's C library that the rules call. `symbols.py` binds each of them. */
#ifndef AMC_HOST_H
#define AMC_HOST_H

double cbrt(double), exp(double), exp2(double), expm1(double), erf(double), erfc(double);
double log(double), log2(double), log10(double), log1p(double), logb(double), ldexp(double, int);
double sin(double), cos(double), tan(double), asin(double), acos(double), atan(double);
double sinh(double), cosh(double), tanh(double), asinh(double), acosh(double), atanh(double);
double pow(double, double), hypot(double, double), atan2(double, double);
double fmod(double, double), remainder(double, double), fma(double, double, double);
float fmaf(float, float, float);

/* SciPy's normal quantile, or null until it is bound. Cython adds the second parameter, and ignores it. */
extern double (*host_ndtri)(double, int);

#endif
