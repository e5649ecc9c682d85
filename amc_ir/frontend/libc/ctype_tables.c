/* The tables behind glibc's macros of ctype.h, for files that were preprocessed or compiled elsewhere.
 * Each is indexed from -128 to 255. */
#include "model.h"

#if __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__
#define BIT(n) (1u << (n))
#else
#define BIT(n) (1u << ((n) ^ 8))
#endif

#define SPACE BIT(5)
#define PRINT BIT(6)
#define BLANK BIT(8)
#define CONTROL BIT(9)
#define HEX BIT(4)
#define GRAPH (PRINT | BIT(7))
#define PUNCT (GRAPH | BIT(10))
#define DIGIT (GRAPH | BIT(11) | BIT(3) | HEX)
#define UPPER (GRAPH | BIT(11) | BIT(2) | BIT(0))
#define LOWER (GRAPH | BIT(11) | BIT(2) | BIT(1))
#define FROM(low, high) [128 + (low)... 128 + (high)]

/* A later range overrides an earlier one. */
static const unsigned short classes[384] = {
    FROM(0, 127) = CONTROL,
    FROM('\t', '\r') = CONTROL | SPACE,
    [128 + '\t'] = CONTROL | SPACE | BLANK,
    [128 + ' '] = PRINT | SPACE | BLANK,
    FROM('!', '~') = PUNCT,
    FROM('0', '9') = DIGIT,
    FROM('A', 'Z') = UPPER,
    FROM('A', 'F') = UPPER | HEX,
    FROM('a', 'z') = LOWER,
    FROM('a', 'f') = LOWER | HEX,
};

#define FOUR(f, c) f(c), f(c + 1), f(c + 2), f(c + 3)
#define SIXTEEN(f, c) FOUR(f, c), FOUR(f, c + 4), FOUR(f, c + 8), FOUR(f, c + 12)
#define SIXTY_FOUR(f, c) SIXTEEN(f, c), SIXTEEN(f, c + 16), SIXTEEN(f, c + 32), SIXTEEN(f, c + 48)
#define TABLE(f) {SIXTY_FOUR(SAME, 128), SIXTY_FOUR(SAME, 192), SIXTY_FOUR(SAME, 0), SIXTY_FOUR(f, 64), \
                  SIXTY_FOUR(SAME, 128), SIXTY_FOUR(SAME, 192), [128 + EOF] = EOF}
#define SAME(c) (c)
#define TO_LOWER(c) (c >= 'A' && c <= 'Z' ? c + 32 : c)
#define TO_UPPER(c) (c >= 'a' && c <= 'z' ? c - 32 : c)

static const __INT32_TYPE__ lower[384] = TABLE(TO_LOWER), upper[384] = TABLE(TO_UPPER);

static const void *const class_table = classes + 128;
static const void *const lower_table = lower + 128;
static const void *const upper_table = upper + 128;

MODEL const void *__ctype_b_loc(void) { return &class_table; }
MODEL const void *__ctype_tolower_loc(void) { return &lower_table; }
MODEL const void *__ctype_toupper_loc(void) { return &upper_table; }
