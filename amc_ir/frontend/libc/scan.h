/* The conversions of `scanf` and `sscanf`. */
#include "format.h"

struct conversion {
    int stores;
    size_t width; /* 0 if none is given */
    enum modifier modifier;
    char kind;
    const char *set; /* for "%[", what follows the bracket */
};

/* `f` points after the "%". Returns the conversion's last character, or null if it is not a known one. */
static inline const char *read_conversion(struct conversion *c, const char *f) {
    c->stores = *f != '*';
    if (!c->stores) f++;
    c->width = read_count(&f);
    c->modifier = read_modifier(&f);
    char kind = c->kind = *f;
    if (kind == '[') {
        c->set = ++f;
        if (*f == '^') f++;
        if (*f == ']') f++;
        while (*f && *f != ']') f++;
        return *f && c->modifier == PLAIN ? f : NULL;
    }
    if (kind == 's' || kind == 'c') return c->modifier == PLAIN ? f : NULL;
    if (kind == 'd' || kind == 'i' || kind == 'u' || kind == 'o' || kind == 'x' || kind == 'X') return f;
    return kind == 'n' || kind == 'p' || kind == '%' || is_real_conversion(kind) ? f : NULL;
}

static inline size_t number_size(const struct conversion *c) {
    if (c->kind == 'p') return sizeof(void *);
    if (!is_real_conversion(c->kind)) return integer_size(c->modifier);
    return c->modifier == PLAIN ? sizeof(float) : c->modifier == LONG ? sizeof(double) : sizeof(long double);
}
