/* ctype.h in the "C" locale. Comparisons, unlike a table, let a guard narrow the character. */
#include "model.h"

/* C allows only EOF and the values of `unsigned char`. Libraries also take those of `signed char`. */
#define CHECK(c) if ((c) < -128 || (c) > 255) __amc_invalid_argument()
/* "True" is 1 in one library and a bit of a mask in another. */
#define CLASS(c, test) CHECK(c); if (test) return __amc_input(__func__, 1, INT_MAX); return 0
#define IN(c, low, high) ((c) >= (low) && (c) <= (high))
#define LETTER(c) (IN(c, 'A', 'Z') || IN(c, 'a', 'z'))

MODEL int isalnum(int c) { CLASS(c, IN(c, '0', '9') || LETTER(c)); }
MODEL int isalpha(int c) { CLASS(c, LETTER(c)); }
MODEL int isblank(int c) { CLASS(c, c == ' ' || c == '\t'); }
MODEL int iscntrl(int c) { CLASS(c, IN(c, 0, 31) || c == 127); }
MODEL int isdigit(int c) { CLASS(c, IN(c, '0', '9')); }
MODEL int isgraph(int c) { CLASS(c, IN(c, '!', '~')); }
MODEL int islower(int c) { CLASS(c, IN(c, 'a', 'z')); }
MODEL int isprint(int c) { CLASS(c, IN(c, ' ', '~')); }
MODEL int ispunct(int c) {
    CLASS(c, IN(c, '!', '/') || IN(c, ':', '@') || IN(c, '[', '`') || IN(c, '{', '~'));
}
MODEL int isspace(int c) { CLASS(c, c == ' ' || IN(c, '\t', '\r')); }
MODEL int isupper(int c) { CLASS(c, IN(c, 'A', 'Z')); }
MODEL int isxdigit(int c) { CLASS(c, IN(c, '0', '9') || IN(c, 'A', 'F') || IN(c, 'a', 'f')); }

MODEL int isascii(int c) { return IN(c, 0, 127) ? __amc_input("isascii", 1, INT_MAX) : 0; }
MODEL int toascii(int c) { return c & 127; }

/* For a negative `char`, glibc gives the same byte as an `unsigned char`, and others give it back as is. */
static int unchanged(int c) {
    CHECK(c);
    return c < EOF && EITHER("tolower") ? c + 256 : c;
}

MODEL int tolower(int c) { return IN(c, 'A', 'Z') ? c + ('a' - 'A') : unchanged(c); }
MODEL int toupper(int c) { return IN(c, 'a', 'z') ? c - ('a' - 'A') : unchanged(c); }
MODEL int _tolower(int c) { return IN(c, 'A', 'Z') ? c + ('a' - 'A') : unchanged(c); }
MODEL int _toupper(int c) { return IN(c, 'a', 'z') ? c - ('a' - 'A') : unchanged(c); }
