#include "check.h"

typedef int ints __attribute__((vector_size(16)));
typedef float floats __attribute__((vector_size(16)));
typedef unsigned char bytes __attribute__((vector_size(16)));

#define COUNT 70
int numbers[COUNT], kept[COUNT];

APART ints reversed(ints v) { return __builtin_shufflevector(v, v, 3, 2, 1, 0); }

/* An optimiser turns these loops into reductions and, with AVX2, into masked loads and stores. */
APART int greatest(const int *values, int count) {
    int best = 0;
    for (int i = 0; i < count; i++) best = values[i] > best ? values[i] : best;
    return best;
}

APART void keep(int *restrict to, const int *restrict from, const int *restrict wanted, int count) {
    for (int i = 0; i < count; i++)
        if (wanted[i] & 1) to[i] = from[i];
}

int main(void) {
    ints v = reversed((ints){1, 2, 3, HIDDEN(int, 4)}) * 2 + 1;
    CHECK(v[0] == 9 && v[HIDDEN(int, 2)] == 5);
    v[HIDDEN(int, 1)] = -1;
    ints negative = v < 0;
    CHECK(negative[0] == 0 && negative[1] == -1);
    CHECK(__builtin_convertvector(v, floats)[3] == 3);
    CHECK(((bytes)v)[BIG_ENDIAN_TARGET ? 3 : 0] == 9 && ((ints)((bytes)v + 1))[1] == 0);

    for (int i = 0; i < COUNT; i++) numbers[i] = i * 7 % 64;
    CHECK(greatest(numbers, HIDDEN(int, COUNT)) == 63);
    keep(kept, numbers, numbers, HIDDEN(int, COUNT));
    CHECK(kept[1] == 7 && kept[2] == 0 && kept[COUNT - 1] == 35);
    return 0;
}
