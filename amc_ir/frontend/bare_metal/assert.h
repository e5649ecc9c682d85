/* The headers in this folder stand in for the C library of a target that has no operating system.
 * `-- --sysroot DIR` replaces them with the real ones. */
#undef assert
#ifdef NDEBUG
#define assert(condition) ((void)0)
#else
_Noreturn void __assert_func(const char *file, int line, const char *function, const char *text);
#define assert(condition) ((condition) ? (void)0 : __assert_func(__FILE__, __LINE__, __func__, #condition))
#endif
#if __STDC_VERSION__ < 202311L
#define static_assert _Static_assert
#endif
