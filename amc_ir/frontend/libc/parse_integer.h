/* Reading an integer from text, for `strtol` and `sscanf`. */
#include "model.h"

#define ULLONG_MAX (~0ull)
/* Unknown text may go on to the end of its buffer, and each character costs a round. */
#define LONGEST_INTEGER 32

struct integer {
    unsigned long long magnitude;
    int negative, overflow;
    int bare_prefix; /* "0x" with no digit after it */
    int overlong;    /* it was not read to its end, and the other members say nothing */
    size_t end;      /* the index after the last digit, or the start if there is none */
};

static inline unsigned digit_value(int c) {
    if (c >= '0' && c <= '9') return c - '0';
    if (c >= 'a' && c <= 'z') return c - 'a' + 10;
    if (c >= 'A' && c <= 'Z') return c - 'A' + 10;
    return 36;
}

/* Reads no character at or after `stop`. */
static void parse_integer(struct integer *number, const char *s, size_t start, size_t stop, int asked) {
    enum { BLANKS, SIGN, ZERO, PREFIX, DIGITS } seen = BLANKS;
    unsigned long long magnitude = 0;
    unsigned base = asked ? asked : 10;
    int negative = 0, overflow = 0;
    size_t end = start, used = 0;
    for (size_t i = start; i < stop && used < LONGEST_INTEGER; i++, used++) {
        int c = (byte)s[i];
        unsigned digit = digit_value(c);
        if (digit < base) {
            seen = digit == 0 && seen <= SIGN ? ZERO : DIGITS;
            if (seen == ZERO && asked == 0) base = 8;
            if (magnitude > (ULLONG_MAX - digit) / base) overflow = 1;
            else magnitude = magnitude * base + digit;
            end = i + 1;
        } else if (seen == BLANKS && (c == '-' || c == '+')) {
            negative = c == '-';
            seen = SIGN;
        } else if (seen == ZERO && (c == 'x' || c == 'X') && (asked == 0 || asked == 16)) {
            base = 16;
            seen = PREFIX;
        } else if (seen == ZERO && (c == 'b' || c == 'B') && (asked == 0 || asked == 2) && EITHER("strtol")) {
            base = 2; /* Only libraries that follow C23 know this prefix. */
            seen = PREFIX;
        } else if (seen != BLANKS || !is_space(c)) {
            break;
        }
    }
    number->magnitude = magnitude;
    number->negative = negative;
    number->overflow = overflow;
    number->bare_prefix = asked != 10 && seen == PREFIX;
    number->overlong = used == LONGEST_INTEGER;
    number->end = end;
}

/* Whether the number lies in the signed type whose largest value is `most`. */
static inline int fits_signed(const struct integer *number, unsigned long long most) {
    return !number->overflow && number->magnitude <= most + number->negative;
}

static inline unsigned long long wrapped(const struct integer *number) {
    return number->negative ? -number->magnitude : number->magnitude;
}
