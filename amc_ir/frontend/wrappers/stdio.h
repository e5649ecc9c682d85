#include_next <stdio.h>

/* These libraries keep the streams in variables of their own, which would be unknown memory. */
#if (defined __NEWLIB__ && defined _REENT) || (defined __AVR__ && defined FDEV_SETUP_STREAM) || \
    defined __FreeBSD__ || defined __NetBSD__ || defined __OpenBSD__
#undef stdin
#undef stdout
#undef stderr
#define stdin stdin
#define stdout stdout
#define stderr stderr
extern FILE *stdin, *stdout, *stderr;
#undef clearerr
#undef feof
#undef ferror
#undef getc
#undef getchar
#undef putc
#undef putchar
#endif
