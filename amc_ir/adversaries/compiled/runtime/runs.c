/* What the program's code calls to pause, and to end a run. */
#include "machine.h"

enum { RESUMPTIONS_PER_POLL = 256 };
/* Work is counted in rounds of a loop. Each word of a state is taken to cost one too. */
enum { RESUMPTION_WORK = 8 };

/* The program's own. It returns once the run has paused. */
void proceed(u64 resumes);

Settings settings;
Run run;
u64 answer;   /* the value of the draw or input that paused the run */
i64 fuel;     /* the rounds until the next checkpoint */
u64 place;    /* the instruction at work, if it may give the run up */
u64 obstacle; /* the first that did */
u64 long_runs, work, max_work;
static _Alignas(16) u64 exit_point[64];
static u64 resumptions;

static void note_obstacle(void) { obstacle = obstacle ? obstacle : place; }

void give_up(void) { note_obstacle(), _longjmp(exit_point, GIVEN_UP); }

void end_run(u64 outcomes) { run.reached |= outcomes, _longjmp(exit_point, ENDED); }

void reach(u64 outcomes) {
  if ((run.reached |= outcomes) == settings.every) end_run(0);
}

void save(u64 word) {
  if (run.saved_count == settings.max_saved) give_up();
  run.saved[run.saved_count++] = word;
}

u64 restore(void) { return run.saved[--run.saved_count]; }

void at_tick(void) { run.pause = (Pause){TICK, 1}; }
void at_checkpoint(void) { run.pause = (Pause){CHECKPOINT, 1}; }
void at_table(u64 masses, u64 cases, u64 has_tail) { run.pause = (Pause){TABLE, cases, masses, has_tail}; }

void at_input(i64 low, i64 high) {
  if ((u64)high - low >= settings.max_values) give_up();
  run.pause = (Pause){INPUT, (u64)high - low + 1, low};
}

void at_coin(double p) {
  u64 bits;
  __builtin_memcpy(&bits, &p, 8);
  run.pause = p == 0 || p == 1 ? (Pause){DIE, 1, p == 1, 1} : (Pause){COIN, 2, bits};
}

/* Unless the period is 0, the program cannot tell faces apart that differ by so much. */
void at_die(i64 low, i64 high, u64 period) {
  u64 faces = (u64)high - low + 1, cases = period && period < faces ? period : faces;
  if (!cases || cases > settings.max_faces) give_up();
  run.pause = (Pause){DIE, cases, low, faces};
}

static Ending stretch(u64 choice) {
  answer = run.pause.kind == COIN || run.pause.kind == TABLE ? choice : run.pause.first + choice;
  int ending = _setjmp(exit_point);
  if (ending) return ending == ENDED ? ENDED : GIVEN_UP;
  proceed(run.pause.kind != BEGINNING);
  return PAUSED;
}

/* Go on with one case of the pause, up to the next tick or the next choice between several cases. */
Ending resume(u64 choice) {
  fuel = settings.stretch_rounds;
  for (u64 stretches = 0;; choice = 0) {
    if (++resumptions % RESUMPTIONS_PER_POLL == 0 && poll_python()) return INTERRUPTED;
    if (work > max_work) return INTERRUPTED;
    i64 before = fuel;
    Ending ending = stretch(choice);
    work += RESUMPTION_WORK + before - fuel + memory.written_count + run.saved_count;
    if (ending != PAUSED || run.pause.kind == TICK || run.pause.cases > 1) return ending;
    if (run.pause.kind != CHECKPOINT) continue;
    /* Brent's test: a run that comes back to a state with no choice on the way stays in that cycle. */
    pack(&latest);
    if (stretches && latest.size == earlier.size && !memcmp(latest.bytes, earlier.bytes, latest.size))
      return ENDED;
    if (++stretches == settings.max_stretches) return long_runs++, note_obstacle(), GIVEN_UP;
    if (!(stretches & (stretches - 1))) memcpy(earlier.bytes, latest.bytes, earlier.size = latest.size);
    fuel = settings.stretch_rounds;
  }
}

u64 first_obstacle(void) { return obstacle; }
