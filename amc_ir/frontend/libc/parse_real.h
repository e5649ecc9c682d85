/* Reading a floating-point number from text, for `strtod` and `sscanf`. */
#include "model.h"

double __amc_pow(double base, double exponent);

/* Up to these, integers and powers of ten are exact as doubles. */
#define EXACT_DIGITS (1ull << __DBL_MANT_DIG__)
#define EXACT_POWER (__DBL_MANT_DIG__ >= 53 ? 22 : 10)
#define MOST_DIGITS 100000000000000000ull
#define MOST_EXPONENT 2000
/* Unknown text may go on to the end of its buffer, and each character costs a round. */
#define LONGEST_REAL 40

/* The number is `digits` times ten to the `exponent`, apart from digits that were `dropped`. */
struct real {
    unsigned long long digits;
    long exponent;
    int negative, dropped;
    int unusual;    /* it may be hexadecimal, infinite, NaN or overlong, and the other members say nothing */
    int unfinished; /* it stops after "e" or the exponent's sign */
    size_t end;     /* the index after the number, or the start if there is none */
};

/* Reads no character at or after `stop`. */
static inline void parse_real(struct real *number, const char *s, size_t start, size_t stop) {
    enum { BLANKS, SIGN, WHOLE, FRACTION, MARK, MARK_SIGN, EXPONENT } seen = BLANKS;
    unsigned long long digits = 0;
    unsigned skipped = 0, places = 0, exponent = 0;
    int negative = 0, downward = 0, dropped = 0, unusual = 0;
    size_t end = start, used = 0;
    for (size_t i = start; i < stop && used < LONGEST_REAL; i++, used++) {
        int c = lowered((byte)s[i]);
        if (c >= '0' && c <= '9') {
            if (seen >= MARK) {
                if (exponent < MOST_EXPONENT) exponent = exponent * 10 + (c - '0');
                else unusual = 1;
                seen = EXPONENT;
            } else {
                if (seen < WHOLE) seen = WHOLE;
                if (digits < MOST_DIGITS) digits = digits * 10 + (c - '0'), places += seen == FRACTION;
                else dropped = 1, skipped += seen == WHOLE;
            }
            end = i + 1;
        } else if ((c == '-' || c == '+') && (seen == BLANKS || seen == MARK)) {
            if (seen == BLANKS) negative = c == '-', seen = SIGN;
            else downward = c == '-', seen = MARK_SIGN;
        } else if (c == '.' && seen <= WHOLE) {
            if (seen == WHOLE) end = i + 1;
            seen = FRACTION;
        } else if (c == 'e' && seen < MARK && end > start) {
            seen = MARK;
        } else if (seen != BLANKS || !is_space(c)) {
            if (seen <= SIGN ? c == 'i' || c == 'n' : c == 'x' && seen == WHOLE && digits == 0) unusual = 1;
            break;
        }
    }
    number->digits = digits;
    number->exponent = (short)(skipped - places + (downward ? -exponent : exponent));
    number->negative = negative && end > start;
    number->dropped = dropped;
    number->unusual = unusual || used == LONGEST_REAL;
    number->unfinished = seen == MARK || seen == MARK_SIGN;
    number->end = end;
}

/* Encloses the number, with room for all rounding errors, unless it is near the limits of `double`. */
static inline int enclose(const struct real *number, double *value) {
    long exponent = number->exponent;
    if (number->unusual || exponent < __DBL_MIN_10_EXP__ + 1 || exponent > __DBL_MAX_10_EXP__ - 20) return 0;
    double slack = __amc_input_real("strtod", 1 - 8 * __DBL_EPSILON__, 1 + 8 * __DBL_EPSILON__);
    double magnitude = number->digits * __amc_pow(10, exponent) * slack;
    *value = number->negative ? -magnitude : magnitude;
    return 1;
}

#define ANY_REAL(type) ({ type any; __amc_havoc("strtod", &any, sizeof any); __amc_spoil_errno(); any; })

static inline double as_double(const struct real *number) {
    static const double powers[] = {1e0,  1e1,  1e2,  1e3,  1e4,  1e5,  1e6,  1e7,  1e8,  1e9,  1e10, 1e11,
                                    1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22};
    long exponent = number->exponent;
    double value;
    if (number->unusual || number->dropped || number->digits > EXACT_DIGITS || exponent < -EXACT_POWER ||
        exponent > EXACT_POWER)
        return enclose(number, &value) ? value : ANY_REAL(double);
    /* One operation on exact operands rounds as the library does. */
    value = exponent < 0 ? number->digits / powers[-exponent] : number->digits * powers[exponent];
    return number->negative ? -value : value;
}

/* Rounding the nearest double once more could miss the nearest float. Rounding an enclosure cannot. */
static inline float as_float(const struct real *number) {
    double value;
    if (!enclose(number, &value)) return ANY_REAL(float);
    double magnitude = __builtin_fabs(value);
    if (magnitude > __FLT_MAX__ || (magnitude < __FLT_MIN__ && number->digits)) __amc_spoil_errno();
    return value;
}

static inline long double as_long_double(const struct real *number) {
    double value;
    if (!enclose(number, &value)) return ANY_REAL(long double);
    /* Between two doubles there are long doubles, so the choice is made again in the wider type. */
    long double slack;
    __amc_havoc("strtod", &slack, sizeof slack);
    return slack >= 1 - __DBL_EPSILON__ && slack <= 1 + __DBL_EPSILON__ ? value * slack : value;
}
