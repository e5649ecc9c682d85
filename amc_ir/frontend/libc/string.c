/* string.h and strings.h: lengths, copies and comparisons. */
#include "model.h"

/* C gives only the sign of a comparison, and libraries differ in the size. */
#define ORDER(who, a, b) ((int)((a) < (b) ? __amc_input(who, INT_MIN, -1) : __amc_input(who, 1, INT_MAX)))

static char *copy(char *target, const char *source) {
    size_t i = 0;
    while ((target[i] = source[i])) i++;
    return target + i;
}

static size_t copy_within(char *target, const char *source, size_t most) {
    size_t i = 0;
    for (; i < most && source[i]; i++) target[i] = source[i];
    return i;
}

static char *copy_and_pad(char *target, const char *source, size_t size) {
    size_t i = 0;
    for (; i < size; i++) {
        if (!(target[i] = source[i])) {
            __amc_memset(target + i, 0, size - i);
            break;
        }
    }
    return target + i;
}

static int compare(const char *a, const char *b, size_t most, int ignore_case) {
    for (size_t i = 0; i < most; i++) {
        int x = (byte)a[i], y = (byte)b[i];
        if (ignore_case) x = lowered(x), y = lowered(y);
        if (x != y) return ORDER("strcmp", x, y);
        if (x == 0 || y == 0) break;
    }
    return 0;
}

static int compare_bytes(const byte *a, const byte *b, size_t size) {
    /* A library may read all the bytes, wherever the first difference is. */
    touch_all(a, size);
    touch_all(b, size);
    for (size_t i = 0; i < size; i++)
        if (a[i] != b[i]) return ORDER("memcmp", a[i], b[i]);
    return 0;
}

MODEL size_t strlen(const char *s) { return length(s); }
MODEL size_t strnlen(const char *s, size_t most) { return length_within(s, most); }

MODEL char *strcpy(char *target, const char *source) { return copy(target, source), target; }
MODEL char *stpcpy(char *target, const char *source) { return copy(target, source); }
MODEL char *strncpy(char *target, const char *source, size_t n) {
    return copy_and_pad(target, source, n), target;
}
MODEL char *stpncpy(char *target, const char *source, size_t n) { return copy_and_pad(target, source, n); }
MODEL char *strcat(char *target, const char *source) { return copy(target + length(target), source), target; }

MODEL char *strncat(char *target, const char *source, size_t most) {
    char *end = target + length(target);
    end[copy_within(end, source, most)] = 0;
    return target;
}

MODEL size_t strlcpy(char *target, const char *source, size_t size) {
    if (size) target[copy_within(target, source, size - 1)] = 0;
    return length(source);
}

MODEL size_t strlcat(char *target, const char *source, size_t size) {
    size_t used = length_within(target, size);
    if (used < size) target[used + copy_within(target + used, source, size - used - 1)] = 0;
    return used + length(source);
}

MODEL size_t strxfrm(char *target, const char *source, size_t size) {
    size_t n = length(source);
    if (n < size) copy(target, source);
    else __amc_havoc("strxfrm", target, size);
    return n;
}

MODEL void *memccpy(void *target, const void *source, int last, size_t size) {
    byte *to = target;
    const byte *from = source;
    for (size_t i = 0; i < size; i++)
        if ((to[i] = from[i]) == (byte)last) return to + i + 1;
    return NULL;
}

MODEL int strcmp(const char *a, const char *b) { return compare(a, b, SIZE_MAX, 0); }
MODEL int strcoll(const char *a, const char *b) { return compare(a, b, SIZE_MAX, 0); }
MODEL int strncmp(const char *a, const char *b, size_t most) { return compare(a, b, most, 0); }
MODEL int strcasecmp(const char *a, const char *b) { return compare(a, b, SIZE_MAX, 1); }
MODEL int strncasecmp(const char *a, const char *b, size_t most) { return compare(a, b, most, 1); }
MODEL int memcmp(const void *a, const void *b, size_t size) { return compare_bytes(a, b, size); }
MODEL int bcmp(const void *a, const void *b, size_t size) { return compare_bytes(a, b, size); }
