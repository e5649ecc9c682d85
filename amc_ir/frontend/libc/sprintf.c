/* Formatting into memory. Integers and strings are exact. Floats and pointers are unknown text. */
#include "format.h"

/* `count` characters have been produced, of which the first `room` are kept. */
struct sink {
    char *buffer;
    size_t room, count;
};

struct field {
    int left, zeros, alternate;
    char positive; /* what goes before a number that is not negative, or 0 */
    int width, precision;
    enum modifier modifier;
    char kind;
};

static void put(struct sink *out, char c) {
    size_t count = out->count;
    if (count < out->room) out->buffer[count] = c;
    out->count++;
}

static void put_text(struct sink *out, const struct field *field, const char *text, size_t n) {
    size_t width = field->width;
    if (!field->left)
        for (size_t i = n; i < width; i++) put(out, ' ');
    for (size_t i = 0; i < n; i++) put(out, text[i]);
    if (field->left)
        for (size_t i = n; i < width; i++) put(out, ' ');
}

static void put_unknown(struct sink *out, const struct field *field, size_t most) {
    size_t n = __amc_input("sprintf", 1, most), count = out->count;
    if (n < (size_t)field->width) n = field->width;
    if (count < out->room) __amc_havoc("sprintf", out->buffer + count, smaller(n, out->room - count));
    out->count += n;
}

static void put_integer(struct sink *out, const struct field *field, unsigned long long value, char sign) {
    char kind = field->kind, digits[22], prefix[2] = {sign, sign};
    unsigned base = kind == 'o' ? 8 : kind == 'x' || kind == 'X' ? 16 : 10;
    long n = 0, prefixed = sign != 0, body = field->precision < 0 ? 1 : field->precision;
    if (field->alternate && base == 16 && value) prefix[0] = kind, prefix[1] = '0', prefixed = 2;
    const char *alphabet = kind == 'X' ? "0123456789ABCDEF" : "0123456789abcdef";
    for (; value; value /= base) digits[n++] = alphabet[value % base];
    if (body < n) body = n;
    if (field->alternate && base == 8 && body == n) body++;

    /* The total comes first, so that "%02d" has an exact length even when its value is unknown. */
    long used = prefixed + body, total = used < field->width ? field->width : used;
    if (field->zeros && !field->left && field->precision < 0) used = total, body = total - prefixed;
    for (long i = 0; i < total; i++) {
        long place = (field->left ? used : total) - 1 - i; /* counted from the last digit */
        char c = ' ';
        if (place >= 0 && place < n) c = digits[place];
        else if (place >= 0 && place < body) c = '0';
        else if (place >= 0 && place < used) c = place == body ? prefix[0] : prefix[1];
        put(out, c);
    }
}

static long long signed_argument(va_list *arguments, enum modifier modifier) {
    switch (modifier) {
    case CHAR: return (signed char)va_arg(*arguments, int);
    case SHORT: return (short)va_arg(*arguments, int);
    case LONG: return va_arg(*arguments, long);
    case LONG_LONG: return va_arg(*arguments, long long);
    case SIZE: return va_arg(*arguments, ssize_t);
    default: return va_arg(*arguments, int);
    }
}

static unsigned long long unsigned_argument(va_list *arguments, enum modifier modifier) {
    switch (modifier) {
    case CHAR: return (byte)va_arg(*arguments, unsigned);
    case SHORT: return (unsigned short)va_arg(*arguments, unsigned);
    case LONG: return va_arg(*arguments, unsigned long);
    case LONG_LONG: return va_arg(*arguments, unsigned long long);
    case SIZE: return va_arg(*arguments, size_t);
    default: return va_arg(*arguments, unsigned);
    }
}

/* The most characters that a floating-point conversion gives. */
static size_t real_length(const struct field *field, long double value) {
    size_t precision = field->precision < 0 ? 6 : field->precision;
    if (lowered(field->kind) == 'a') return precision + sizeof "-0x1.p+16383" + 28;
    if (lowered(field->kind) != 'f') return precision + sizeof "-1.e+4932" - 1;
    if (!(value > -1e18 && value < 1e18))
        return precision + 3 + (field->modifier == LONG_LONG ? __LDBL_MAX_10_EXP__ : __DBL_MAX_10_EXP__);
    size_t n = (value <= 0 || field->positive) + 1 + (precision || field->alternate) + precision;
    /* Rounding may carry into one more digit. */
    for (long double limit = 10; value >= limit - 1 || value <= 1 - limit; limit *= 10) n++;
    return n;
}

static const char *read_field(struct field *field, const char *f, va_list *arguments) {
    *field = (struct field){.precision = -1};
    for (;; f++) {
        if (*f == '-') field->left = 1;
        else if (*f == '0') field->zeros = 1;
        else if (*f == '#') field->alternate = 1;
        else if (*f == '+') field->positive = '+';
        else if (*f == ' ') field->positive = field->positive ? field->positive : ' ';
        else if (*f != '\'') break;
    }
    field->width = *f == '*' ? (f++, va_arg(*arguments, int)) : read_count(&f);
    if (field->width < 0) field->left = 1, field->width = -field->width;
    if (*f == '.') field->precision = *++f == '*' ? (f++, va_arg(*arguments, int)) : read_count(&f);
    field->modifier = read_modifier(&f);
    field->kind = *f;
    return f;
}

/* Says whether the conversion is a known one. */
static int convert(struct sink *out, const struct field *field, va_list *arguments) {
    char kind = field->kind;
    if (kind == 'd' || kind == 'i') {
        long long value = signed_argument(arguments, field->modifier);
        unsigned long long magnitude = value < 0 ? -(unsigned long long)value : value;
        put_integer(out, field, magnitude, value < 0 ? '-' : field->positive);
    } else if (kind == 'u' || kind == 'x' || kind == 'X' || kind == 'o') {
        put_integer(out, field, unsigned_argument(arguments, field->modifier), 0);
    } else if (kind == 's' && field->modifier == PLAIN) {
        const char *text = va_arg(*arguments, const char *);
        put_text(out, field, text, length_within(text, field->precision < 0 ? SIZE_MAX : field->precision));
    } else if (kind == 'c' && field->modifier == PLAIN) {
        char c = va_arg(*arguments, int);
        put_text(out, field, &c, 1);
    } else if (kind == '%') {
        put(out, '%');
    } else if (is_real_conversion(kind)) {
        int wide = field->modifier == LONG_LONG;
        long double value = wide ? va_arg(*arguments, long double) : va_arg(*arguments, double);
        put_unknown(out, field, real_length(field, value));
    } else if (kind == 'p') {
        va_arg(*arguments, void *);
        put_unknown(out, field, sizeof "+0x" + 2 * sizeof(void *));
    } else if (kind == 'n') {
        store_integer(va_arg(*arguments, void *), field->modifier, out->count);
    } else {
        return 0;
    }
    return 1;
}

static int print(char *buffer, size_t size, const char *f, va_list list) {
    struct sink out = {buffer, size ? size - 1 : 0, 0};
    struct field field;
    va_list arguments;
    va_copy(arguments, list);
    for (; *f; f++) {
        if (*f != '%') {
            put(&out, *f);
            continue;
        }
        f = read_field(&field, f + 1, &arguments);
        if (convert(&out, &field, &arguments)) continue;
        if (size) __amc_havoc("sprintf", buffer, smaller(size, __amc_extent(buffer)));
        return unknown_conversion();
    }
    if (size) buffer[smaller(out.count, out.room)] = 0;
    return out.count <= INT_MAX ? (int)out.count : (__amc_spoil_errno(), -1);
}

static int print_to_heap(char **result, const char *format, va_list list) {
    int n = print(NULL, 0, format, list);
    char *buffer = n < 0 ? NULL : __amc_malloc((size_t)n + 1);
    if (!buffer) return __amc_havoc("asprintf", result, sizeof *result), -1;
    *result = buffer;
    return print(buffer, (size_t)n + 1, format, list);
}

#define WITH_LIST(format, call) va_list list; va_start(list, format); int n = call; va_end(list); return n

MODEL int vsprintf(char *s, const char *format, va_list list) { return print(s, SIZE_MAX, format, list); }
MODEL int vsnprintf(char *s, size_t size, const char *format, va_list list) {
    return print(s, size, format, list);
}
MODEL int vasprintf(char **s, const char *format, va_list list) { return print_to_heap(s, format, list); }
MODEL int sprintf(char *s, const char *format, ...) { WITH_LIST(format, print(s, SIZE_MAX, format, list)); }
MODEL int snprintf(char *s, size_t size, const char *format, ...) {
    WITH_LIST(format, print(s, size, format, list));
}
MODEL int asprintf(char **s, const char *format, ...) { WITH_LIST(format, print_to_heap(s, format, list)); }
