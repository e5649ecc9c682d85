/* Formatted input from a string. Where libraries disagree, a conversion may give anything. */
#include "format.h"
#include "parse_integer.h"
#include "parse_real.h"

struct conversion {
    int stores;
    size_t width; /* 0 if none is given */
    enum modifier modifier;
    char kind;
    const char *set; /* for "%[", what follows the bracket */
};

/* `f` points after the "%". Returns the conversion's last character, or null if it is not a known one. */
static const char *read_conversion(struct conversion *c, const char *f) {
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

static size_t number_size(const struct conversion *c) {
    if (c->kind == 'p') return sizeof(void *);
    if (!is_real_conversion(c->kind)) return integer_size(c->modifier);
    return c->modifier == PLAIN ? sizeof(float) : c->modifier == LONG ? sizeof(double) : sizeof(long double);
}

enum result { MATCHED, MISMATCHED, DISPUTED };

/* `at` is the next character. It never passes `size`, the string's length. */
struct text {
    const char *s;
    size_t at, size;
};

static void skip_blanks(struct text *text) {
    size_t i = text->at;
    while (i < text->size && is_space(text->s[i])) i++;
    text->at = i;
}

static enum result scan_integer(struct text *text, size_t stop, const struct conversion *c, void *target) {
    char kind = c->kind;
    struct integer number;
    int base = kind == 'i' ? 0 : kind == 'o' ? 8 : lowered(kind) == 'x' ? 16 : 10;
    parse_integer(&number, text->s, text->at, stop, base);
    if (number.bare_prefix || number.overlong) return DISPUTED;
    if (number.end == text->at) return MISMATCHED;
    text->at = number.end;
    size_t size = integer_size(c->modifier);
    unsigned long long most = ULLONG_MAX >> (64 - 8 * size);
    int is_signed = kind == 'd' || kind == 'i';
    if (is_signed ? fits_signed(&number, most / 2) : !number.overflow && number.magnitude <= most) {
        if (c->stores) store_integer(target, c->modifier, wrapped(&number));
    } else {
        __amc_spoil_errno();
        if (c->stores) __amc_havoc("sscanf", target, size);
    }
    return MATCHED;
}

static enum result scan_real(struct text *text, size_t stop, const struct conversion *c, void *target) {
    struct real number;
    parse_real(&number, text->s, text->at, stop);
    if (number.unusual || number.unfinished) return DISPUTED;
    if (number.end == text->at) return MISMATCHED;
    text->at = number.end;
    if (!c->stores) __amc_spoil_errno();
    else if (c->modifier == PLAIN) *(float *)target = as_float(&number);
    else if (c->modifier == LONG) *(double *)target = as_double(&number);
    else *(long double *)target = as_long_double(&number);
    return MATCHED;
}

static int in_set(const byte *set, int c) {
    int negated = *set == '^';
    set += negated;
    for (size_t i = 0; i == 0 || set[i] != ']'; i++) {
        int range = set[i] == '-' && i > 0 && set[i + 1] != ']' && set[i - 1] <= set[i + 1];
        if (range ? c >= set[i - 1] && c <= set[i + 1] : c == set[i]) return !negated;
    }
    return negated;
}

static enum result scan_characters(struct text *text, size_t stop, const struct conversion *c, char *target) {
    size_t i = text->at, n = 0;
    /* `stop` respects the width already, but only a test of `n` itself bounds an inexact `n`. */
    for (; i < stop && (n < c->width || !c->width); i++, n++) {
        byte next = text->s[i];
        if (c->kind == 's' ? is_space(next) : c->kind == '[' && !in_set((const byte *)c->set, next)) break;
        if (c->stores) target[n] = next;
    }
    if (n == 0) return MISMATCHED;
    if (c->kind == 'c' && n < c->width) return DISPUTED;
    if (c->kind != 'c' && c->stores) target[n] = 0;
    text->at = i;
    return MATCHED;
}

static enum result scan_literal(struct text *text, char wanted) {
    size_t i = text->at;
    if (i >= text->size || text->s[i] != wanted) return MISMATCHED;
    text->at = i + 1;
    return MATCHED;
}

static enum result convert(struct text *text, const struct conversion *c, void *target) {
    size_t width = c->width ? c->width : c->kind == 'c' ? 1 : SSIZE_MAX;
    size_t stop = smaller(text->at + width, text->size);
    if (c->kind == 'p') return DISPUTED;
    if (c->kind == '%') return scan_literal(text, '%');
    if (c->kind == 's' || c->kind == 'c' || c->kind == '[') return scan_characters(text, stop, c, target);
    if (is_real_conversion(c->kind)) return scan_real(text, stop, c, target);
    return scan_integer(text, stop, c, target);
}

static enum result guess(struct text *text, const struct conversion *c, void *target) {
    __amc_spoil_errno();
    text->at = __amc_input("sscanf", 0, text->size);
    if (c->stores && c->kind != 'c') __amc_havoc("sscanf", target, number_size(c));
    return EITHER("sscanf") ? MATCHED : MISMATCHED;
}

/* Each conversion that is left may store anything. */
static int give_up(const char *f, va_list *arguments) {
    int result = unknown_conversion();
    for (; *f; f++) {
        if (*f != '%') continue;
        if (!*++f) break;
        if (*f == '%' || *f == '*') continue;
        void *target = va_arg(*arguments, void *);
        __amc_havoc("sscanf", target, __amc_extent(target));
    }
    return result;
}

static int scan(const char *s, const char *f, va_list list) {
    struct text text = {s, 0, length(s)};
    struct conversion c;
    int assigned = 0, converted = 0;
    va_list arguments;
    va_copy(arguments, list);
    for (; *f; f++) {
        if (is_space(*f)) {
            skip_blanks(&text);
            continue;
        }
        if (*f != '%') {
            if (scan_literal(&text, *f) == MATCHED) continue;
            break;
        }
        const char *rest = f;
        if (!(f = read_conversion(&c, f + 1))) return give_up(rest, &arguments);
        void *target = c.stores && c.kind != '%' ? va_arg(arguments, void *) : NULL;
        if (c.kind == 'n') {
            if (c.stores) store_integer(target, c.modifier, text.at);
            continue;
        }
        if (c.kind != 'c' && c.kind != '[') skip_blanks(&text);
        enum result result = convert(&text, &c, target);
        if (result == DISPUTED) result = guess(&text, &c, target);
        if (result == MISMATCHED) break;
        assigned += c.stores && c.kind != '%';
        converted = 1;
    }
    if (!*f || assigned || text.at < text.size) return assigned;
    /* The text ran out. After a conversion that stored nothing, libraries differ on whether that is EOF. */
    return converted ? __amc_input("sscanf", EOF, 0) : EOF;
}

MODEL int vsscanf(const char *s, const char *format, va_list list) { return scan(s, format, list); }

MODEL int sscanf(const char *s, const char *format, ...) {
    va_list list;
    va_start(list, format);
    return scan(s, format, list);
}
