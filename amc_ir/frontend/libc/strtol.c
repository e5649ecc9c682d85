/* Text to integers. */
#include "parse_integer.h"

#ifdef __wasi__
#define EINVAL 28
#else
#define EINVAL 22
#endif

static void parse(struct integer *number, const char *s, char **end, int base) {
    if (base < 0 || base == 1 || base > 36) {
#if defined __unix__ || defined __APPLE__ || defined __wasi__
        /* POSIX defines this, except for the end: glibc leaves it alone, and others give the start. */
        *number = (struct integer){0};
        __amc_set_errno(EINVAL);
        if (end && EITHER("strtol")) *end = (char *)s;
        return;
#else
        /* Small libraries do not check the base, and compute with it. */
        number->overlong = 1;
        if (EITHER("strtol")) end = NULL;
#endif
    } else {
        parse_integer(number, s, 0, SIZE_MAX, base);
    }
    if (number->overlong) {
        __amc_havoc("strtol", number, sizeof *number);
        number->negative = EITHER("strtol");
        number->end = __amc_input("strtol", 0, length(s));
        __amc_spoil_errno();
    }
    if (number->end == 0) __amc_spoil_errno(); /* Some libraries report that there was no number. */
    if (end) *end = (char *)s + number->end;
}

static long long to_signed(const char *s, char **end, int base, long long most) {
    struct integer number;
    parse(&number, s, end, base);
    if (fits_signed(&number, most)) return wrapped(&number);
    __amc_set_errno(ERANGE);
    return number.negative ? -most - 1 : most;
}

static unsigned long long to_unsigned(const char *s, char **end, int base, unsigned long long most) {
    struct integer number;
    parse(&number, s, end, base);
    if (!number.overflow && number.magnitude <= most) return wrapped(&number);
    __amc_set_errno(ERANGE);
    return most;
}

/* Libraries differ in what `atoi` makes of a number that is too large, but none of them traps. */
static long long unchecked(const char *s, long long most) {
    struct integer number;
    parse(&number, s, NULL, 10);
    if (fits_signed(&number, most)) return wrapped(&number);
    __amc_spoil_errno();
    return __amc_input("atoi", -most - 1, most);
}

MODEL int atoi(const char *s) { return unchecked(s, INT_MAX); }
MODEL long atol(const char *s) { return unchecked(s, __LONG_MAX__); }
MODEL long long atoll(const char *s) { return unchecked(s, __LONG_LONG_MAX__); }
MODEL long strtol(const char *s, char **end, int base) { return to_signed(s, end, base, __LONG_MAX__); }
MODEL long long strtoll(const char *s, char **end, int base) {
    return to_signed(s, end, base, __LONG_LONG_MAX__);
}
MODEL long long strtoimax(const char *s, char **end, int base) {
    return to_signed(s, end, base, __INTMAX_MAX__);
}
MODEL unsigned long strtoul(const char *s, char **end, int base) { return to_unsigned(s, end, base, ~0ul); }
MODEL unsigned long long strtoull(const char *s, char **end, int base) {
    return to_unsigned(s, end, base, ~0ull);
}
MODEL unsigned long long strtoumax(const char *s, char **end, int base) {
    return to_unsigned(s, end, base, ~0ull);
}
