/* The conversions of `scanf`, and their effect on text that may be anything. */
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

/* Goes on from `f`, after `assigned` conversions, on unknown text of at most `longest` characters. */
static inline int scan_unknown(const char *f, va_list *arguments, int assigned, size_t longest) {
    struct conversion c;
    __amc_spoil_errno();
    for (; *f; f++) {
        if (*f != '%') {
            if (!is_space(*f) && EITHER("scanf")) break;
            continue;
        }
        if (!(f = read_conversion(&c, f + 1))) return unknown_conversion();
        char *target = c.stores && c.kind != '%' ? va_arg(*arguments, char *) : NULL;
        if (c.kind == 'n') {
            int used = __amc_input("scanf", 0, smaller(longest, INT_MAX));
            if (c.stores) store_integer(target, c.modifier, used);
            continue;
        }
        /* Fewer characters than "%5c" asks for are stored too. */
        if (c.stores && c.kind == 'c' && c.width > 1)
            __amc_havoc("scanf", target, __amc_input("scanf", 0, c.width));
        if (EITHER("scanf")) break;
        if (!c.stores || c.kind == '%') continue;
        if (c.kind == 's' || c.kind == '[') {
            size_t most = c.width ? smaller(c.width, longest) : longest;
            size_t n = __amc_input("scanf", 1, most > 1 ? most : 1);
            __amc_havoc("scanf", target, n);
            target[n] = 0;
        } else {
            __amc_havoc("scanf", target, c.kind != 'c' ? number_size(&c) : c.width ? c.width : 1);
        }
        assigned++;
    }
    return *f && assigned == 0 ? __amc_input("scanf", EOF, 0) : assigned;
}
