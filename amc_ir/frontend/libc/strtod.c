/* Text to floating-point numbers. */
#include "parse_real.h"

static struct real *parse(struct real *number, const char *s, char **end) {
    parse_real(number, s, 0, SIZE_MAX);
    size_t used = number->unusual ? __amc_input("strtod", 0, length(s)) : number->end;
    if (used == 0) __amc_spoil_errno(); /* Some libraries report that there was no number. */
    if (end) *end = (char *)s + used;
    return number;
}

MODEL double atof(const char *s) { struct real n; return as_double(parse(&n, s, NULL)); }
MODEL double strtod(const char *s, char **end) { struct real n; return as_double(parse(&n, s, end)); }
MODEL float strtof(const char *s, char **end) { struct real n; return as_float(parse(&n, s, end)); }
MODEL long double strtold(const char *s, char **end) {
    struct real n;
    return as_long_double(parse(&n, s, end));
}
