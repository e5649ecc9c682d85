#include <assert.h>
#include <ctype.h>

/* Bit n of each word says whether character n, or 64 + n, is in the class. */
#define CLASS(test, low, high) \
    assert(!test(c) == !(c >= 0 && c < 128 && ((c < 64 ? low##ull : high##ull) >> (c & 63) & 1)))

int main(void) {
    for (int c = -1; c < 132; c++) {
        CLASS(isalnum, 0x03ff000000000000, 0x07fffffe07fffffe);
        CLASS(isalpha, 0, 0x07fffffe07fffffe);
        CLASS(isblank, 0x100000200, 0);
        CLASS(iscntrl, 0xffffffff, 0x8000000000000000);
        CLASS(isdigit, 0x03ff000000000000, 0);
        CLASS(isgraph, 0xfffffffe00000000, 0x7fffffffffffffff);
        CLASS(islower, 0, 0x07fffffe00000000);
        CLASS(isprint, 0xffffffff00000000, 0x7fffffffffffffff);
        CLASS(ispunct, 0xfc00fffe00000000, 0x78000001f8000001);
        CLASS(isspace, 0x100003e00, 0);
        CLASS(isupper, 0, 0x07fffffe);
        CLASS(isxdigit, 0x03ff000000000000, 0x7e0000007e);
        assert(tolower(c) == (isupper(c) ? c + 32 : c) && toupper(c) == (islower(c) ? c - 32 : c));
#ifdef __GLIBC__
        assert((*__ctype_tolower_loc())[c] == tolower(c) && (*__ctype_toupper_loc())[c] == toupper(c));
#endif
    }
}
