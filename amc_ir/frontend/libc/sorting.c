/* `qsort` and `bsearch`. */
#include "model.h"

typedef int (*Comparison)(const void *, const void *);

#define ASSUME_PURE(who) \
    __amc_assumed("the comparison given to " who " is a consistent order, has no side effect, and " \
                  "faults only if it does on a pair of elements that the model compares")

/* Batcher's merge exchange. Which pairs it compares does not depend on the data, so indices stay exact
 * on unknown elements. It sorts by any total order, so leaving each tie open covers all orders of equal
 * elements. */
MODEL void qsort(void *base, size_t count, size_t size, Comparison compare) {
    ASSUME_PURE("qsort");
    if (count < 2) return;
    if (size > SSIZE_MAX / count) __amc_touch(NULL);
    touch_all(base, count * size);
    char *spare = __builtin_alloca(size);
    size_t top = 1;
    while (top < count - top) top *= 2;
    for (size_t bit = top; bit > 0; bit /= 2) {
        size_t distance = bit, side = 0;
        for (size_t merged = top; merged >= bit; merged /= 2) {
            for (size_t i = side; i + distance < count; i++) {
                if ((i & bit) != side) continue;
                char *a = (char *)base + i * size, *b = a + distance * size;
                int order = compare(a, b);
                if (order < 0 || (order == 0 && EITHER("qsort"))) continue;
                __amc_memmove(spare, a, size);
                __amc_memmove(a, b, size);
                __amc_memmove(b, spare, size);
            }
            distance = merged - bit;
            side = bit;
        }
    }
}

/* How many elements lie before the key or, with `or_equal`, not after it. */
static size_t rank(const void *key, const char *base, size_t count, size_t size, Comparison compare,
                   int or_equal) {
    size_t before = 0, step = 1;
    while (step <= count / 2) step *= 2;
    for (; step > 0; step /= 2) {
        size_t next = before + step;
        if (next > count) continue;
        int order = compare(key, base + (next - 1) * size);
        if (order > 0 || (or_equal && order == 0)) before = next;
    }
    return before;
}

/* Any of several equal elements may be the one found. */
MODEL void *bsearch(const void *key, const void *base, size_t count, size_t size, Comparison compare) {
    ASSUME_PURE("bsearch");
    __amc_assumed("the array given to bsearch is sorted");
    if (count && size > SSIZE_MAX / count) __amc_touch(NULL);
    touch_all(base, count * size);
    size_t low = rank(key, base, count, size, compare, 0), high = rank(key, base, count, size, compare, 1);
    if (low >= high) return NULL;
    /* Choosing from all indices and then clamping keeps the range non-empty when the ranks are inexact. */
    size_t found = smaller(__amc_input("bsearch", 0, SSIZE_MAX), high - 1);
    if (found < low) found = low;
    return (char *)base + smaller(found, count - 1) * size;
}
