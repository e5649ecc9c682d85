#include "check.h"

int setjmp(void *) __attribute__((returns_twice));
void longjmp(void *, int) __attribute__((noreturn));

long long outer[64], inner[64];

APART int classify(long long n) {
    int total = 0;
    switch (n) {
    case -9223372036854775807LL - 1: return 1;
    case 9223372036854775807LL: return 2;
    case -1: total += 10; /* falls through */
    case 0: total += 3; break;
    case 5 ... 300: return 4;
    default: total = 5;
    }
    return total;
}

APART const char *spell(int n) {
    switch (n) {
    case 0: return "zero";
    case 1: return "one";
    case 2: return "two";
    case 3: return "three";
    }
    return "many";
}

APART int interpret(const char *code) {
    static void *const steps[] = {&&stop, &&increment, &&twice};
    int value = 0;
    goto *steps[(int)*code++];
increment: value++; goto *steps[(int)*code++];
twice: value *= 2; goto *steps[(int)*code++];
stop: return value;
}

APART int into_a_loop(int count) {
    int done = 0;
    switch (count % 2) do {
    case 0: done++; /* falls through */
    case 1: done++;
    } while (done < count);
    return done;
}

APART int triangle(int size) {
    int total = 0;
    for (int n = 1; n <= size; n++) {
        int rows[n][n + 1];
        rows[n - 1][n] = (int)(sizeof rows / sizeof rows[0]);
        char *extra = __builtin_alloca(n);
        extra[n - 1] = 1;
        total += rows[n - 1][HIDDEN(int, n)] * extra[n - 1];
    }
    return total;
}

APART void descend(int depth, void *to, int value) {
    if (depth) descend(depth - 1, to, value);
    else longjmp(to, value);
    CHECK(0);
}

APART void pass_by(void) {
    if (setjmp(inner) == 0) descend(2, inner, 0);
    descend(1, outer, 7);
}

int main(void) {
    CHECK(classify(-9223372036854775807LL - 1) == 1 && classify(9223372036854775807LL) == 2);
    CHECK(classify(-1) == 13 && classify(0) == 3 && classify(5) == 4 && classify(300) == 4);
    CHECK(classify(-2) == 5 && classify(4) == 5 && classify(301) == 5);
    CHECK(spell(HIDDEN(int, 3))[1] == 'h' && spell(HIDDEN(int, -1))[0] == 'm');
    CHECK(interpret("\1\2\1\2\2") == 12);
    CHECK(into_a_loop(5) == 5 && into_a_loop(4) == 4);
    CHECK(triangle(HIDDEN(int, 4)) == 10);

    volatile int passes = 0;
    switch (setjmp(outer)) {
    case 0: passes++; pass_by(); /* never returns */
    default: CHECK(0); break;
    case 7: CHECK(passes == 1);
    }
    return 0;
}
