/* What the formats of `sprintf` and `sscanf` have in common. */
#include "model.h"

enum modifier { PLAIN, CHAR, SHORT, LONG, LONG_LONG, SIZE };

static inline int read_count(const char **format) {
    int count = 0;
    for (; is_digit(**format); ++*format) count = count * 10 + (**format - '0');
    return count;
}

/* "L" counts as "ll". */
static inline enum modifier read_modifier(const char **format) {
    const char *f = *format;
    enum modifier modifier;
    if (*f == 'h') modifier = f[1] == 'h' ? (f++, CHAR) : SHORT;
    else if (*f == 'l') modifier = f[1] == 'l' ? (f++, LONG_LONG) : LONG;
    else if (*f == 'j' || *f == 'q' || *f == 'L') modifier = LONG_LONG;
    else if (*f == 'z' || *f == 't') modifier = SIZE;
    else return PLAIN;
    *format = f + 1;
    return modifier;
}

static inline size_t integer_size(enum modifier modifier) {
    static const byte sizes[] = {
        sizeof(int), sizeof(char), sizeof(short), sizeof(long), sizeof(long long), sizeof(size_t),
    };
    return sizes[modifier];
}

static inline void store_integer(void *target, enum modifier modifier, unsigned long long value) {
    switch (modifier) {
    case PLAIN: *(int *)target = value; break;
    case CHAR: *(char *)target = value; break;
    case SHORT: *(short *)target = value; break;
    case LONG: *(long *)target = value; break;
    case LONG_LONG: *(long long *)target = value; break;
    case SIZE: *(size_t *)target = value; break;
    }
}

static inline int is_real_conversion(int kind) {
    kind = lowered(kind);
    return kind == 'a' || (kind >= 'e' && kind <= 'g');
}

/* A conversion that is not modelled may be undefined, or a library's extension. It is reported as a
 * possible error. The run may go on too, with any result, and the caller spoils what it may write. */
static inline int unknown_conversion(void) {
    if (EITHER("format")) __amc_invalid_argument();
    __amc_spoil_errno();
    return __amc_input("format", EOF, INT_MAX);
}
