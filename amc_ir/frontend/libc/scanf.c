/* Formatted input from a stream. Each conversion may fail, or give any value. */
#include "scan.h"

static int scan(const char *f, va_list list) {
    struct conversion c;
    int assigned = 0;
    va_list arguments;
    va_copy(arguments, list);
    __amc_spoil_errno();
    for (; *f; f++) {
        if (*f != '%') {
            if (!is_space(*f) && EITHER("scanf")) break;
            continue;
        }
        if (!(f = read_conversion(&c, f + 1))) return unknown_conversion();
        char *target = c.stores && c.kind != '%' ? va_arg(arguments, char *) : NULL;
        if (c.kind == 'n') {
            int used = __amc_input("scanf", 0, INT_MAX);
            if (c.stores) store_integer(target, c.modifier, used);
            continue;
        }
        /* Fewer characters than "%5c" asks for are stored too. */
        if (c.stores && c.kind == 'c' && c.width > 1)
            __amc_havoc("scanf", target, __amc_input("scanf", 0, c.width));
        if (EITHER("scanf")) break;
        if (!c.stores || c.kind == '%') continue;
        if (c.kind == 's' || c.kind == '[') {
            size_t n = __amc_input("scanf", 1, c.width ? c.width : SSIZE_MAX - 1);
            __amc_havoc("scanf", target, n);
            target[n] = 0;
        } else {
            __amc_havoc("scanf", target, c.kind != 'c' ? number_size(&c) : c.width ? c.width : 1);
        }
        assigned++;
    }
    return *f && assigned == 0 ? __amc_input("scanf", EOF, 0) : assigned;
}

MODEL int vscanf(const char *format, va_list list) { return scan(format, list); }
MODEL int vfscanf(FILE *stream, const char *format, va_list list) {
    return __amc_touch(stream), scan(format, list);
}

MODEL int scanf(const char *format, ...) {
    va_list list;
    va_start(list, format);
    return scan(format, list);
}

MODEL int fscanf(FILE *stream, const char *format, ...) {
    va_list list;
    va_start(list, format);
    __amc_touch(stream);
    return scan(format, list);
}
