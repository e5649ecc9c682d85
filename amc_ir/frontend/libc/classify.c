/* Tests of floating-point values that only some libraries have. Those behind C's own macros are in math.c. */
#include "model.h"

/* Only glibc promises the sign. */
MODEL int isinfl(long double x) { return !__builtin_isinf(x) ? 0 : x < 0 && EITHER("isinfl") ? -1 : 1; }
MODEL int isnanl(long double x) { return x != x; }
MODEL int finitel(long double x) { return __builtin_isfinite(x); }

MODEL int __issignaling(double x) { return __builtin_issignaling(x); }
MODEL int __issignalingf(float x) { return __builtin_issignaling(x); }
MODEL int __issignalingl(long double x) { return __builtin_issignaling(x); }

#define EQUAL(x, y) (__builtin_isunordered(x, y) ? (__amc_spoil_errno(), 0) : x == y)
MODEL int __iseqsig(double x, double y) { return EQUAL(x, y); }
MODEL int __iseqsigf(float x, float y) { return EQUAL(x, y); }
MODEL int __iseqsigl(long double x, long double y) { return EQUAL(x, y); }

/* Windows gives any number but 0 for "true". */
MODEL int _isnan(double x) { return x != x ? __amc_input("_isnan", 1, INT_MAX) : 0; }
MODEL int _finite(double x) { return __builtin_isfinite(x) ? __amc_input("_finite", 1, INT_MAX) : 0; }
