/* Each header in this folder includes the library's, and then replaces the macros that hide their meaning
 * in a table, in assembly or in the library's own state. A library that is not named is left alone. */
#include_next <ctype.h>

/* Without their macros these are functions, which have models. */
#if defined __NEWLIB__ || defined __FreeBSD__ || defined __NetBSD__
#undef isalnum
#undef isalpha
#undef isblank
#undef iscntrl
#undef isdigit
#undef isgraph
#undef islower
#undef isprint
#undef ispunct
#undef isspace
#undef isupper
#undef isxdigit
#undef tolower
#undef toupper
#endif

#if defined __FreeBSD__ && defined _tolower
#undef _tolower
#undef _toupper
#define _tolower(c) tolower(c)
#define _toupper(c) toupper(c)
#endif
