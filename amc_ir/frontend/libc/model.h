/* What every model of a library function may use.
 *
 * A model is compiled for the program's target, with no header of any real library. Where C leaves a
 * choice to the library, the model makes it an input, or says what it takes for granted with
 * `__amc_assumed`.
 *
 * Intervals relate no two variables. So a model walks a string with one index that rises by one each
 * round, and tests that index itself: on an unknown string the index then stays exact.
 */
#ifndef MODEL_H
#define MODEL_H

/* Starts the line of each definition that a program may link to. The linker looks for this word. */
#define MODEL

typedef __SIZE_TYPE__ size_t;
typedef __PTRDIFF_TYPE__ ssize_t;
typedef __builtin_va_list va_list;
typedef unsigned char byte;
typedef struct file FILE;

#define NULL ((void *)0)
#define EOF (-1)
#define INT_MAX __INT_MAX__
#define INT_MIN (-INT_MAX - 1)
#define SIZE_MAX __SIZE_MAX__
#define SSIZE_MAX __PTRDIFF_MAX__

#define va_start __builtin_va_start
#define va_arg __builtin_va_arg
#define va_copy __builtin_va_copy
#define va_end __builtin_va_end

/* The primitives of effects/primitives.py. `who` is a literal: the function that the input is charged to. */
long long __amc_input(const char *who, long long low, long long high);
double __amc_input_real(const char *who, double low, double high);
void __amc_havoc(const char *who, void *start, size_t size);
void __amc_line(const char *who, void *start, size_t size, int tail); /* newlines in the tail alone */
void __amc_doubt(int condition);                 /* if so, no real run need get further */
int __amc_descriptor(int number);                /* moved clear of the random devices' */
void *__amc_block(const char *who, size_t size); /* on the heap, and never null */
size_t __amc_extent(const void *pointer);        /* bytes up to the end of the object */
void __amc_touch(const void *pointer);           /* faults unless the byte can be read */
void __amc_set_errno(int value);
void __amc_spoil_errno(void);
_Noreturn void __amc_invalid_argument(void);
void __amc_assumed(const char *sentence);

/* For a function with the parameters of `read`, or of `fread`. They return from it if it reads a device. */
void __amc_read_random_device(void);
void __amc_fread_random_device(void);
void __amc_text_stream(FILE *stream); /* `__amc_touch`, before a read that gives no draws */

/* With the prefix, a row of the table of effects is reached even if the program defines the plain name. */
void *__amc_malloc(size_t size);
void __amc_free(void *block);
void *__amc_memmove(void *target, const void *source, size_t size);
void *__amc_memset(void *target, int value, size_t size);

#define EITHER(who) (__amc_input(who, 0, 1) != 0)

#ifdef __wasi__
#define ERANGE 68
#else
#define ERANGE 34
#endif

static inline size_t smaller(size_t a, size_t b) { return a < b ? a : b; }

static inline size_t length(const char *s) {
    size_t n = 0;
    while (s[n]) n++;
    return n;
}

static inline size_t length_within(const char *s, size_t most) {
    size_t n = 0;
    while (n < most && s[n]) n++;
    return n;
}

static inline void touch_all(const void *start, size_t size) {
    if (size > SSIZE_MAX) __amc_touch(NULL);
    if (size == 0) return;
    __amc_touch(start);
    __amc_touch((const char *)start + (size - 1));
}

static inline int is_space(int c) { return c == ' ' || (c >= '\t' && c <= '\r'); }
static inline int is_digit(int c) { return c >= '0' && c <= '9'; }
static inline int lowered(int c) { return c >= 'A' && c <= 'Z' ? c + ('a' - 'A') : c; }

#endif
