#include "check.h"

#define U(value) HIDDEN(unsigned, value)
#define I(value) HIDDEN(int, value)
#define D(value) HIDDEN(double, value)

APART unsigned saturated(unsigned a, unsigned b) { return a > b ? a - b : 0; }
APART int three_way(int a, int b) { return (a > b) - (a < b); }

static void integers(void) {
    int i;
    unsigned u;
    CHECK(__builtin_popcount(U(0xf0f1)) == 9 && __builtin_parity(U(7)) == 1);
    CHECK(__builtin_clz(U(1)) == 31 && __builtin_ctz(U(48)) == 4 && __builtin_ffs(U(0)) == 0);
    CHECK(__builtin_bswap32(U(0x01020304)) == 0x04030201 && __builtin_bitreverse32(U(3)) == 0xc0000000);
    CHECK(__builtin_rotateleft32(U(0x80000001), U(33)) == 3 && __builtin_rotateright32(U(5), U(0)) == 5);
    CHECK(__builtin_rotateright32(U(3), U(1)) == 0x80000001);
    CHECK(__builtin_add_overflow(I(2147483647), I(1), &i) && i == -2147483647 - 1);
    CHECK(!__builtin_sub_overflow(I(-2147483647), I(1), &i) && __builtin_sub_overflow(i, I(1), &i));
    CHECK(__builtin_sub_overflow(U(0), U(1), &u) && u == -1u);
    CHECK(__builtin_mul_overflow(U(65536), U(65536), &u) && !__builtin_mul_overflow(I(-65536), I(32768), &i));
    CHECK(saturated(U(3), U(5)) == 0 && saturated(U(5), U(3)) == 2);
    CHECK(three_way(I(-1), I(1)) == -1 && three_way(I(1), I(1)) == 0 && three_way(I(2), I(1)) == 1);
    CHECK(__builtin_abs(I(-4)) == 4 && __builtin_expect(I(3), 0) == 3);
}

static void floats(void) {
    int exponent;
    double whole, infinity = D(__builtin_inf()), nan = D(__builtin_nan(""));
    CHECK(__builtin_isnan(nan) && !__builtin_isnan(infinity) && __builtin_isinf_sign(-infinity) == -1);
    CHECK(__builtin_isfinite(D(1e308)) && !__builtin_isfinite(nan) && __builtin_signbit(D(-0.0)));
    CHECK(__builtin_isnormal(D(-1e-300)) && !__builtin_isnormal(D(1e-310)) && !__builtin_isnormal(D(0)));
    CHECK(__builtin_fpclassify(0, 1, 2, 3, 4, D(1e-310)) == 3);
    CHECK(!(nan < 1) && nan != nan && __builtin_isunordered(nan, 1) && __builtin_fmax(nan, 2) == 2);
    CHECK(__builtin_floor(D(-1.5)) == -2 && __builtin_copysign(D(2), D(-0.0)) == -2);
    CHECK(__builtin_lround(D(-2.5)) == -3 && __builtin_lrint(D(2.5)) == 2);
    CHECK(__builtin_frexp(D(-12), &exponent) == -0.75 && exponent == 4);
    CHECK(__builtin_frexp(D(0x1p-1074), &exponent) == 0.5 && exponent == -1073);
    CHECK(__builtin_modf(D(-2.25), &whole) == -0.25 && whole == -2);
    CHECK(__builtin_ldexp(D(3), I(-1)) == 1.5 && __builtin_powi(D(2), I(-3)) == 0.125);
    CHECK(HIDDEN(float, 0.1f) != 0.1 && (float)D(0.1) == 0.1f && (unsigned)D(4e9) == 4000000000u);
}

static void atomics(void) {
    static int cell = 5;
    int expected = 0;
    CHECK(__atomic_fetch_add(&cell, 2, __ATOMIC_SEQ_CST) == 5);
    CHECK(!__atomic_compare_exchange_n(&cell, &expected, 1, 0, __ATOMIC_SEQ_CST, __ATOMIC_SEQ_CST));
    CHECK(expected == 7 && __sync_bool_compare_and_swap(&cell, 7, 12));
    __sync_synchronize();
    CHECK(__atomic_nand_fetch(&cell, 6, __ATOMIC_RELAXED) == ~4);
    CHECK(__atomic_exchange_n(&cell, 0, __ATOMIC_ACQ_REL) == ~4 && !__atomic_load_n(&cell, __ATOMIC_ACQUIRE));
}

int main(void) {
    integers();
    floats();
    atomics();
    return 0;
}
