#include "check.h"

#define NEXT(type) __builtin_va_arg(list, type)

struct small { char a, b, c; };
struct mixed { double d; int i; };
struct floats { float x, y, z; };
struct large { long long part[5]; };

APART static long long sum(int count, __builtin_va_list list) {
    long long total = 0;
    while (count--) total += NEXT(int);
    return total;
}

APART long long sum_twice(int count, ...) {
    __builtin_va_list list, again;
    __builtin_va_start(list, count);
    __builtin_va_copy(again, list);
    long long total = sum(count, list) + sum(count, again);
    __builtin_va_end(again);
    __builtin_va_end(list);
    return total;
}

APART void scalars(int *expected, ...) {
    __builtin_va_list list;
    __builtin_va_start(list, expected);
    CHECK(NEXT(int) == -3);
    CHECK(NEXT(double) == 0.5);
    CHECK(NEXT(int *) == expected);
    CHECK(NEXT(long long) == 1LL << 40);
    CHECK(NEXT(unsigned) == 7);
    CHECK(NEXT(double) == -2.25);
    __builtin_va_end(list);
}

APART void structs(int first, ...) {
    __builtin_va_list list;
    __builtin_va_start(list, first);
    struct small s = NEXT(struct small);
    CHECK(s.a == 1 && s.b == 2 && s.c == 3);
    struct mixed m = NEXT(struct mixed);
    CHECK(m.d == 4.5 && m.i == 5);
    struct floats f = NEXT(struct floats);
    CHECK(f.x == 6 && f.y == 7 && f.z == 8);
    struct large l = NEXT(struct large);
    CHECK(l.part[0] == 9 && l.part[4] == 13);
    CHECK(NEXT(int) == 14);
    __builtin_va_end(list);
}

int main(void) {
    int local;
    long long (*volatile indirect)(int, ...) = sum_twice;
    CHECK(sum_twice(0) == 0);
    CHECK(sum_twice(10, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10) == 110);
    CHECK(indirect(2, -1, -2) == -6);
    scalars(&local, (signed char)-3, 0.5f, &local, 1LL << 40, 7u, -2.25);
    structs(0, (struct small){1, 2, 3}, (struct mixed){4.5, 5}, (struct floats){6, 7, 8},
            (struct large){{9, 10, 11, 12, 13}}, 14);
    return 0;
}
