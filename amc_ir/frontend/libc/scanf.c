/* Formatted input from a stream. Each conversion may fail, or give any value. */
#include "scan.h"

static int scan(const char *format, va_list list) {
    va_list arguments;
    va_copy(arguments, list);
    return scan_unknown(format, &arguments, 0, SSIZE_MAX - 1);
}

MODEL int vscanf(const char *format, va_list list) { return scan(format, list); }
MODEL int vfscanf(FILE *stream, const char *format, va_list list) {
    return __amc_touch(stream), scan(format, list);
}

MODEL int scanf(const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    return scan_unknown(format, &arguments, 0, SSIZE_MAX - 1);
}

MODEL int fscanf(FILE *stream, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    __amc_touch(stream);
    return scan_unknown(format, &arguments, 0, SSIZE_MAX - 1);
}
