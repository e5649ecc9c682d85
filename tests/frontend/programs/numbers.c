#define _GNU_SOURCE
#include <arpa/inet.h>
#include <assert.h>
#include <complex.h>
#include <errno.h>
#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <strings.h>

#define READS(call, text, value, used) do { \
    const char *s = text; \
    char *end; \
    assert(call == (value) && end == s + (used)); \
} while (0)

static void integers(void) {
    assert(atoi(" \t-42x") == -42 && atoi("x") == 0 && atol("+7") == 7 && atoll("9000000000") == 9000000000);
    assert(atoi("-2147483648") == INT_MIN);
    READS(strtol(s, &end, 0), "0x1fg", 31, 4);
    READS(strtol(s, &end, 0), "0178", 15, 3);
    READS(strtol(s, &end, 16), "0xg", 0, 1);
    READS(strtol(s, &end, 16), "00x1", 0, 2);
    READS(strtol(s, &end, 36), "-Zz", -1295, 3);
    READS(strtol(s, &end, 10), " - 1", 0, 0);
    READS(strtoul(s, &end, 10), "-1", ULONG_MAX, 2);
    errno = 0;
    READS(strtoll(s, &end, 10), "-9223372036854775808", LLONG_MIN, 20);
    assert(errno == 0);
    READS(strtoll(s, &end, 10), "9223372036854775808", LLONG_MAX, 19);
    assert(errno == ERANGE);
    READS(strtoull(s, &end, 10), "18446744073709551615", ULLONG_MAX, 20);
    READS(strtoull(s, &end, 10), "184467440737095516150 ", ULLONG_MAX, 21);
    assert(div(-7, 2).quot == -3 && div(-7, 2).rem == -1 && ldiv(7, -2).rem == 1 && lldiv(9, 3).quot == 3);
    assert(abs(-3) == 3 && ffs(0) == 0 && ffs(24) == 4);
    unsigned short port = htons(0x1234);
    assert(*(unsigned char *)&port == 0x12 && ntohl(htonl(77)) == 77);
}

static void reals(void) {
    READS(strtod(s, &end), " -12.5e-1x", -1.25, 9);
    READS(strtod(s, &end), "0.1", 0.1, 3);
    READS(strtod(s, &end), "5.e+", 5, 2);
    READS(strtod(s, &end), ".5.5", 0.5, 2);
    READS(strtod(s, &end), "-.e1", 0, 0);
    READS(strtof(s, &end), "3.14159", 3.14159f, 7);
    double pi = atof("3.14159265358979323846264338"), large = atof("6.02214076e123");
    assert(pi > 3.1415926535897 && pi < 3.1415926535899 && large > 6.022140e123 && large < 6.022141e123);
    long double tenth = strtold("0.1", NULL);
    assert(tenth > 0.0999999 && tenth < 0.1000001);

    int power;
    double whole, sine, cosine;
    assert(frexp(48, &power) == 0.75 && power == 6 && ilogb(48) == 5);
    assert(modf(-2.25, &whole) == -0.25 && whole == -2 && modf(INFINITY, &whole) == 0);
    assert(lround(2.5) == 3 && lrint(2.5) == 2 && llroundf(-2.5f) == -3 && isnan(nan("")));
    assert(fpclassify(whole) == FP_INFINITE && signbit(-whole) && !signbit(whole));
    sincos(1, &sine, &cosine);
    assert(sine > 0.8414 && sine < 0.8415 && cosine > 0.5403 && cosine < 0.5404);
    double complex z = 3 + 4 * I;
    assert(creal(z) == 3 && cimag(conj(z)) == -4 && fabs(cabs(z) - 5) < 1e-9);
}

int main(void) {
    integers();
    reals();
}
