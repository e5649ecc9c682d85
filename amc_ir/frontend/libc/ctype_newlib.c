/* The table behind newlib's macros of ctype.h, for files that were preprocessed or compiled elsewhere.
 * It starts at EOF. */
enum { UPPER = 1, LOWER = 2, DIGIT = 4, SPACE = 8, PUNCT = 16, CONTROL = 32, HEX = 64, BLANK = 128 };

#define FROM(low, high) [1 + (low)... 1 + (high)]

/* A later range overrides an earlier one. */
const unsigned char _ctype_[257] = {
    FROM(0, 127) = CONTROL,
    FROM('\t', '\r') = CONTROL | SPACE,
    [1 + ' '] = SPACE | BLANK,
    FROM('!', '~') = PUNCT,
    FROM('0', '9') = DIGIT,
    FROM('A', 'Z') = UPPER,
    FROM('A', 'F') = UPPER | HEX,
    FROM('a', 'z') = LOWER,
    FROM('a', 'f') = LOWER | HEX,
};
