#define _GNU_SOURCE
#include <assert.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#define SAME(a, b) assert(strcmp(a, b) == 0)

static void copies(void) {
    char b[12];
    assert(strlen("") == 0 && strlen("four") == 4 && strnlen("four", 2) == 2 && strnlen("a", 9) == 1);
    assert(strcpy(b, "ab") == b && strcat(b, "cd") == b && strncat(b, "efgh", 2) == b);
    SAME(b, "abcdef");
    assert(stpcpy(b, "xyz") == b + 3);
    memset(b, '#', sizeof b);
    assert(strncpy(b, "ab", 5) == b && memcmp(b, "ab\0\0\0#", 6) == 0);
    assert(stpncpy(b, "wxyz!", 3) == b + 3 && memcmp(b, "wxy\0\0#", 6) == 0);
    assert(memccpy(b, "a:b", ':', 3) == b + 2 && memccpy(b, "abc", ':', 3) == NULL);
    char *whole = strdup("copy"), *part = strndup("copy", 2);
    SAME(whole, "copy");
    SAME(part, "co");
    whole = realloc(whole, 9);
    SAME(strcat(whole, "more"), "copymore");
    free(whole);
    free(part);
}

static void comparisons(void) {
    assert(strcmp("a", "b") < 0 && strcmp("b", "a") > 0 && strcmp("a", "ab") < 0 && strcmp("\xff", "a") > 0);
    assert(strncmp("abc", "abd", 2) == 0 && strncmp("abc", "abd", 3) < 0 && strncmp("a", "a", 9) == 0);
    assert(strcasecmp("MiX", "mIx") == 0 && strncasecmp("Ab", "aC", 2) < 0 && strcasecmp("_", "A") < 0);
    assert(memcmp("a\0b", "a\0c", 3) < 0 && memcmp("\x80", "\x7f", 1) > 0 && strcoll("a", "b") < 0);
}

static void searches(void) {
    const char *s = "hello, world";
    assert(strchr(s, 'l') == s + 2 && strrchr(s, 'l') == s + 10 && strchr(s, 0) == s + 12 && !strchr(s, 'z'));
    assert(strchrnul(s, 'z') == s + 12 && memchr(s, 'o', 5) == s + 4 && !memchr(s, 'w', 5));
    assert(memrchr(s, 'o', 12) == s + 8 && strpbrk(s, " ,") == s + 5 && !strpbrk(s, "xyz"));
    assert(strspn(s, "ehl") == 4 && strcspn(s, "w") == 7 && strcspn(s, "") == 12);
    assert(strstr(s, "lo") == s + 3 && strstr(s, "") == s && !strstr(s, "worlds"));
    assert(strcasestr(s, "WOR") == s + 7);
}

static void tokens(void) {
    char words[] = ",,a,bc;;d", fields[] = "a,,b", *rest = fields;
    SAME(strtok(words, ",;"), "a");
    SAME(strtok(NULL, ",;"), "bc");
    SAME(strtok(NULL, ",;"), "d");
    assert(!strtok(NULL, ",;") && !strtok(NULL, ",;"));
    SAME(strsep(&rest, ","), "a");
    SAME(strsep(&rest, ","), "");
    SAME(strsep(&rest, ","), "b");
    assert(!rest && !strsep(&rest, ","));
}

int main(void) {
    copies();
    comparisons();
    searches();
    tokens();
}
