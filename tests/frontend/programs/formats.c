#include <assert.h>
#include <limits.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#define PRINTS(text, ...) assert(sprintf(b, __VA_ARGS__) == sizeof text - 1 && strcmp(b, text) == 0)

static int forward(char *b, size_t size, const char *format, ...) {
    va_list list;
    va_start(list, format);
    int n = vsnprintf(b, size, format, list);
    va_end(list);
    return n;
}

static void printing(void) {
    char b[64];
    int n;
    PRINTS("-12 34 ff FF 17 x hi %", "%d %u %x %X %o %c %s %%", -12, 34u, 255, 255, 15, 'x', "hi");
    PRINTS("[   -7][-7   ][-0007][ +007][ 7]", "[%5d][%-5d][%05d][%+5.3d][% d]", -7, -7, -7, 7, 7);
    PRINTS("0x1f 0X001F 017 0 0 []", "%#x %#06X %#o %#o %#x [%.0d]", 31, 31, 15, 0, 0, 0);
    PRINTS("-9223372036854775808 -1 255 9", "%lld %hhd %hhu %zu", LLONG_MIN, 255, -1, (size_t)9);
    PRINTS("[  ab][ab  ][a][  c]", "[%*s][%*s][%.*s][%3c]", 4, "ab", -4, "ab", 1, "ab", 'c');
    PRINTS("abc", "ab%nc", &n);
    assert(n == 2);
    assert(snprintf(b, 4, "%d", 123456) == 6 && strcmp(b, "123") == 0 && snprintf(NULL, 0, "%s", "abc") == 3);
    assert(forward(b, sizeof b, "%s=%ld", "k", 5L) == 3 && strcmp(b, "k=5") == 0);
    char small[6];
    n = sprintf(small, "%.2f", 12.5);
    assert(n <= 5);
}

static void scanning(void) {
    int a = 0, b = 0, n = 0;
    unsigned u;
    short h;
    char c, word[8], rest[8];
    float f;
    double d;
    assert(sscanf(" 12,-3 ff", "%d,%hd%x%n", &a, &h, &u, &n) == 3);
    assert(a == 12 && h == -3 && u == 255 && n == 9);
    assert(sscanf("12345", "%2d%*1d%d", &a, &b) == 2 && a == 12 && b == 45);
    assert(sscanf("0x10 010", "%i %i", &a, &b) == 2 && a == 16 && b == 8);
    assert(sscanf("key=val ue", "%7[a-z]%c%2s", word, &c, rest) == 3 && c == '=');
    assert(strcmp(word, "key") == 0 && strcmp(rest, "va") == 0);
    assert(sscanf("a]b,c", "%7[^,]", word) == 1 && strcmp(word, "a]b") == 0);
    assert(sscanf("1.5 -2e3 %", "%f %lf %%", &f, &d) == 2 && f == 1.5f && d == -2000);
    assert(sscanf("7;8", "%d,%d", &a, &b) == 1 && a == 7 && b == 8);
    assert(sscanf("x", "%d", &a) == 0 && sscanf("  ", "%d", &a) == EOF && sscanf("", "a") == EOF && a == 7);
}

int main(void) {
    printing();
    scanning();
}
