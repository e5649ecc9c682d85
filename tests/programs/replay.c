/* Runs a compiled program once for each line of standard input, and prints a line of its outcomes.
 *
 * A line is a tape: "name value name value ...", one pair for each draw and input in turn. Run-time
 * errors arrive through the hooks of clang's sanitizers, whose own libraries are not needed.
 */
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

int replay_main(void);

static char *tape;

_Noreturn void replay_stop(const char *outcome) {
  printf("%s %s\n", outcome, strspn(tape, " \n") == strlen(tape) ? "" : "!tape-left-over");
  fflush(stdout);
  _exit(0);
}

_Noreturn void replay_exit(int status) { replay_stop(status ? "exit nonzero-exit" : "exit"); }

_Noreturn void replay_assert_fail(const char *test, const char *file, unsigned line, const char *function) {
  replay_stop("assert");
}

#define FAULT(name) replay_stop("runtime-error " name)

static double next(const char *name, int valid) {
  char found[32];
  int used;
  if (!valid) FAULT("invalid-argument");
  if (sscanf(tape, "%31s%n", found, &used) != 1 || strcmp(found, name)) replay_stop("!off-the-tape");
  return strtod(tape + used, &tape);
}

static double within(double value, double lo, double hi) {
  if (!(lo <= value && value <= hi)) replay_stop("!out-of-range");
  return value;
}

int coin_flip(void) { return within(next(__func__, 1), 0, 1); }
double uniform(void) { return within(next(__func__, 1), 0, 1); }
int amc_bernoulli(double p) { return within(next(__func__, p >= 0 && p <= 1), p == 1, p > 0); }
int amc_uniform_int(int lo, int hi) { return within(next(__func__, lo <= hi), lo, hi); }
double amc_uniform(double lo, double hi) { return within(next(__func__, lo <= hi && isfinite(hi - lo)), lo, hi); }
double amc_normal(double mean, double sd) { return next(__func__, isfinite(mean) && isfinite(sd) && sd >= 0); }
double amc_exponential(double rate) { return within(next(__func__, rate > 0 && isfinite(rate)), 0, INFINITY); }
int amc_any_int(int lo, int hi) { return within(next(__func__, lo <= hi), lo, hi); }
double amc_any_double(double lo, double hi) { return within(next(__func__, lo <= hi), lo, hi); }

void know(int condition) {
  if (!condition) replay_stop("");
}

void amc_event(const char *name, int condition) {
  if (condition) printf("%s ", name);
}

/* Each block has a slot of its own, which is never used again and is wider than any stray index. */
enum { SLOT = 64, SLOTS = 1 << 16 };
static _Alignas(16) char arena[SLOTS][SLOT];
static struct { size_t size; int live, local; } blocks[SLOTS];
static size_t allocated;

void *replay_allocate(size_t size, int local) {
  if (allocated == SLOTS || size > SLOT) replay_stop("!out-of-memory");
  blocks[allocated].size = size, blocks[allocated].live = 1, blocks[allocated].local = local;
  return arena[allocated++];
}

static size_t position(const void *pointer) { return (uintptr_t)pointer - (uintptr_t)arena; }

void replay_free(void *pointer) {
  size_t at = position(pointer);
  if (!pointer) return;
  if (at >= sizeof arena || at % SLOT || !blocks[at / SLOT].live || blocks[at / SLOT].local)
    FAULT("invalid-memory-access");
  blocks[at / SLOT].live = 0;
}

void replay_release(int **local) { blocks[position(*local) / SLOT].live = 0; }

void replay_release_all(void) {
  for (size_t n = 0; n < allocated; n++) blocks[n].live &= !blocks[n].local;
}

static void check(const void *pointer, size_t size) {
  size_t at = position(pointer);
  if ((uintptr_t)pointer < 4096) FAULT("invalid-memory-access");
  if (at < sizeof arena && (!blocks[at / SLOT].live || at % SLOT + size > blocks[at / SLOT].size))
    FAULT("invalid-memory-access");
}

#define ACCESS(size)                                           \
  void __sanitizer_cov_load##size(void *p) { check(p, size); } \
  void __sanitizer_cov_store##size(void *p) { check(p, size); }
ACCESS(1) ACCESS(2) ACCESS(4) ACCESS(8) ACCESS(16)

#define HANDLER(check, name) \
  void __ubsan_handle_##check##_abort(void *data, uintptr_t left, uintptr_t right) { FAULT(name); }
HANDLER(add_overflow, "signed-overflow")
HANDLER(sub_overflow, "signed-overflow")
HANDLER(mul_overflow, "signed-overflow")
HANDLER(negate_overflow, "signed-overflow")
HANDLER(shift_out_of_bounds, "invalid-shift")
HANDLER(float_cast_overflow, "invalid-conversion")
HANDLER(out_of_bounds, "invalid-memory-access")

void __ubsan_handle_divrem_overflow_abort(void *data, uintptr_t left, uintptr_t right) {
  if (right) FAULT("signed-overflow");
  FAULT("division-by-zero");
}

void replay_all(void) {
  size_t room = 0;
  while (getline(&tape, &room, stdin) > 0) {
    int status;
    if (!fork()) {
      alarm(20);
      replay_exit(replay_main());
    }
    wait(&status);
    if (status) puts("!crashed");
    fflush(stdout);
  }
}
