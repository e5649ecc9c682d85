/* The functions that allocate by way of `malloc`. */
#include "model.h"

/* The block always moves: C ends the life of the old pointer even if the address stays. */
static void *resize(void *old, size_t size) {
    if (!old) return __amc_malloc(size);
    if (size == 0 && EITHER("realloc")) {
        __amc_free(old);
        return NULL;
    }
    void *block = __amc_malloc(size);
    if (!block) return NULL;
    __amc_memmove(block, old, smaller(__amc_extent(old), size));
    __amc_free(old);
    return block;
}

static char *duplicate(const char *s, size_t n) {
    char *block = __amc_malloc(n + 1);
    if (!block) return NULL;
    __amc_memmove(block, s, n);
    block[n] = 0;
    return block;
}

MODEL void *realloc(void *old, size_t size) { return resize(old, size); }
MODEL char *strdup(const char *s) { return duplicate(s, length(s)); }
MODEL char *_strdup(const char *s) { return duplicate(s, length(s)); }
MODEL char *strndup(const char *s, size_t most) { return duplicate(s, length_within(s, most)); }

MODEL void *reallocarray(void *old, size_t count, size_t size) {
    if (size == 0 || count <= SIZE_MAX / size) return resize(old, count * size);
    __amc_spoil_errno();
    return NULL;
}

MODEL int posix_memalign(void **result, size_t align, size_t size) {
    void *__amc_aligned_alloc(size_t align, size_t size);
    int valid = align >= sizeof(void *) && (align & (align - 1)) == 0;
    void *block = valid ? __amc_aligned_alloc(align, size) : NULL;
    if (!block) return __amc_input("posix_memalign", 1, INT_MAX);
    *result = block;
    return 0;
}
