/* string.h and strings.h: searching strings, and splitting them. */
#include "model.h"

static char *first(const char *s, char wanted) {
    for (size_t i = 0;; i++) {
        if (s[i] == wanted) return (char *)s + i;
        if (!s[i]) return NULL;
    }
}

static char *last(const char *s, char wanted) {
    const char *found = NULL;
    for (size_t i = 0;; i++) {
        if (s[i] == wanted) found = s + i;
        if (!s[i]) return (char *)found;
    }
}

static int among(const char *set, char c) {
    for (size_t i = 0; set[i]; i++)
        if (set[i] == c) return 1;
    return 0;
}

/* The length of the prefix whose characters are all inside the set, or all outside. */
static size_t span(const char *s, const char *set, int inside) {
    size_t n = 0;
    __amc_touch(set);
    while (s[n] && among(set, s[n]) == inside) n++;
    return n;
}

static char *substring(const char *text, const char *part, int ignore_case) {
    for (size_t start = 0;; start++) {
        for (size_t i = 0;; i++) {
            if (!part[i]) return (char *)text + start;
            int x = text[start + i], y = part[i];
            if (!x) return NULL;
            if (ignore_case ? lowered(x) != lowered(y) : x != y) break;
        }
    }
}

static char *token(char *s, const char *delimiters, char **rest) {
    char *start = NULL;
    if (!s) s = *rest;
    for (size_t i = 0;; i++) {
        if (!s[i]) {
            *rest = s + i;
            return start;
        }
        if (!among(delimiters, s[i])) {
            if (!start) start = s + i;
        } else if (start) {
            s[i] = 0;
            *rest = s + i + 1;
            return start;
        }
    }
}

MODEL char *strchr(const char *s, int c) { return first(s, c); }
MODEL char *index(const char *s, int c) { return first(s, c); }
MODEL char *strrchr(const char *s, int c) { return last(s, c); }
MODEL char *rindex(const char *s, int c) { return last(s, c); }
MODEL size_t strspn(const char *s, const char *set) { return span(s, set, 1); }
MODEL size_t strcspn(const char *s, const char *set) { return span(s, set, 0); }
MODEL char *strstr(const char *text, const char *part) { return __amc_touch(text), substring(text, part, 0); }
MODEL char *strcasestr(const char *text, const char *part) {
    return __amc_touch(text), substring(text, part, 1);
}
MODEL char *strtok_r(char *s, const char *delimiters, char **rest) { return token(s, delimiters, rest); }

MODEL char *strtok(char *s, const char *delimiters) {
    static char *rest;
    return token(s, delimiters, &rest);
}

MODEL char *strchrnul(const char *s, int c) {
    size_t i = 0;
    while (s[i] && s[i] != (char)c) i++;
    return (char *)s + i;
}

MODEL char *strpbrk(const char *s, const char *set) {
    const char *found = s + span(s, set, 0);
    return *found ? (char *)found : NULL;
}

MODEL char *strsep(char **rest, const char *delimiters) {
    char *start = *rest;
    if (!start) return NULL;
    char *end = start + span(start, delimiters, 0);
    *rest = *end ? end + 1 : NULL;
    if (*end) *end = 0;
    return start;
}

MODEL void *memchr(const void *start, int c, size_t size) {
    const byte *bytes = start;
    for (size_t i = 0; i < size; i++)
        if (bytes[i] == (byte)c) return (void *)(bytes + i);
    return NULL;
}

MODEL void *memrchr(const void *start, int c, size_t size) {
    const byte *bytes = start;
    touch_all(start, size);
    for (size_t i = size; i > 0; i--)
        if (bytes[i - 1] == (byte)c) return (void *)(bytes + i - 1);
    return NULL;
}
