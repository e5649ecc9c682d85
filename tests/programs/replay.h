/* Included ahead of a generated program, to send its memory and its ends through replay.c. */
#include <setjmp.h>
#include <stdlib.h>

void *replay_allocate(size_t size, int local);
void replay_free(void *pointer);
void replay_release(int **local);
void replay_release_all(void);
_Noreturn void replay_exit(int status);
_Noreturn void replay_stop(const char *outcome);

#define main replay_main
#define malloc(size) replay_allocate(size, 0)
#define calloc(count, size) replay_allocate((count) * (size), 0)
#define free replay_free
#define exit replay_exit
#define abort() replay_stop("abort")
#define __assert_fail replay_assert_fail
#define LOCAL(name, n) int *name __attribute__((cleanup(replay_release))) = replay_allocate(n * sizeof(int), 1)
/* Only main calls setjmp, and it has no LOCAL. */
#undef longjmp
#define longjmp(buffer, value) (replay_release_all(), longjmp(buffer, value))
