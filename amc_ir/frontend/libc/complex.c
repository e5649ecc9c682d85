/* complex.h: the parts and the polar form are followed. The other results are unknown. */
#include "model.h"

typedef _Complex double number;
typedef _Complex float numberf;
typedef _Complex long double numberl;
typedef long double wide;

double __amc_hypot(double, double), __amc_atan2(double, double);
float __amc_hypotf(float, float), __amc_atan2f(float, float);
wide __amc_hypotl(wide, wide), __amc_atan2l(wide, wide);

MODEL double creal(number z) { return __real__ z; }
MODEL float crealf(numberf z) { return __real__ z; }
MODEL wide creall(numberl z) { return __real__ z; }
MODEL double cimag(number z) { return __imag__ z; }
MODEL float cimagf(numberf z) { return __imag__ z; }
MODEL wide cimagl(numberl z) { return __imag__ z; }
MODEL number conj(number z) { return ~z; }
MODEL numberf conjf(numberf z) { return ~z; }
MODEL numberl conjl(numberl z) { return ~z; }
MODEL double cabs(number z) { return __amc_hypot(__real__ z, __imag__ z); }
MODEL float cabsf(numberf z) { return __amc_hypotf(__real__ z, __imag__ z); }
MODEL wide cabsl(numberl z) { return __amc_hypotl(__real__ z, __imag__ z); }
MODEL double carg(number z) { return __amc_atan2(__imag__ z, __real__ z); }
MODEL float cargf(numberf z) { return __amc_atan2f(__imag__ z, __real__ z); }
MODEL wide cargl(numberl z) { return __amc_atan2l(__imag__ z, __real__ z); }

/* Unlike a function with no body, these write to nothing of the program's. */
#define UNKNOWN(type) type z; __amc_havoc(__func__, &z, sizeof z); __amc_spoil_errno(); return z

MODEL number cexp(number x) { UNKNOWN(number); }
MODEL number clog(number x) { UNKNOWN(number); }
MODEL number csqrt(number x) { UNKNOWN(number); }
MODEL number cpow(number x, number y) { UNKNOWN(number); }

/* Clang calls these for each quotient, and for a product only after the plain formula gave NaN. */
MODEL number __muldc3(double a, double b, double c, double d) { UNKNOWN(number); }
MODEL number __divdc3(double a, double b, double c, double d) { UNKNOWN(number); }
MODEL numberf __mulsc3(float a, float b, float c, float d) { UNKNOWN(numberf); }
MODEL numberf __divsc3(float a, float b, float c, float d) { UNKNOWN(numberf); }
MODEL numberl __mulxc3(wide a, wide b, wide c, wide d) { UNKNOWN(numberl); }
MODEL numberl __divxc3(wide a, wide b, wide c, wide d) { UNKNOWN(numberl); }
MODEL numberl __multc3(wide a, wide b, wide c, wide d) { UNKNOWN(numberl); }
MODEL numberl __divtc3(wide a, wide b, wide c, wide d) { UNKNOWN(numberl); }
