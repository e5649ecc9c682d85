#include <assert.h>
#include <stdlib.h>
#include <string.h>

static int by_value(const void *a, const void *b) { return *(const int *)a - *(const int *)b; }
static int by_text(const void *a, const void *b) { return strcmp(*(char *const *)a, *(char *const *)b); }

static int calls;
static void second(void) { assert(calls++ == 1); _Exit(0); }
static void first(void) { assert(calls++ == 0); }

int main(void) {
    int values[19];
    for (int n = 0; n <= 19; n += 1 + n / 6) {
        for (int i = 0; i < n; i++) values[i] = (i * 23 + 5) % n / 2 * 2;
        qsort(values, n, sizeof(int), by_value);
        for (int i = 0; i < n; i++) assert(values[i] == i / 2 * 2);
    }
    int odd[] = {1, 3, 5, 7, 9, 11};
    for (int key = 0; key <= 12; key++)
        assert(bsearch(&key, odd, 6, sizeof(int), by_value) == (key % 2 ? odd + key / 2 : NULL));

    char *names[] = {"pear", "fig", "apple"};
    qsort(names, 3, sizeof *names, by_text);
    assert(*names[0] == 'a' && *names[1] == 'f' && *names[2] == 'p');

    atexit(second);
    atexit(first);
    return 1; /* The last handler ends the run with 0. */
}
