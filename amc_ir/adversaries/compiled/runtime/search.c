/* The search through the states, breadth first and tick by tick, and the sparse arrays that it fills. */
#include "machine.h"

/* The targets that are no states, and the bit of a transition's `reached` that says it ends a tick. */
enum { END = -1, UNKNOWN = -2 };
#define TICKS (1ull << 63)

typedef struct {
  void *items;
  u64 count, room;
} Vector;
#define AT(vector, type) ((type *)(vector).items)
#define APPEND(vector, type, ...) \
  (reserve(&(vector), 1, sizeof(type)), AT(vector, type)[(vector).count++] = __VA_ARGS__)

typedef struct {
  u64 reached;
  double mass;
  i64 target;
} Transition;

/* As `SearchArrays` in machine.py. States are numbered as they are found; `queue` orders their rows. */
struct {
  Vector queue, later, starts, bytes, actions, choices, transitions, targets, masses, reached;
  u64 ticks, roundings, is_lossy;
} arrays;

static Vector table;          /* of states: the high half of a hash, and the number plus 1 */
static Vector action;         /* the transitions of the one in the making */
static Vector known_actions;  /* of the state in the making: a table of their numbers plus 1 */
static Packed source, drawing;
static u64 used_bytes;
static _Alignas(16) u64 full[64];

void qsort(void *, size_t, size_t, int (*)(const void *, const void *));

static void grow(Vector *vector, u64 room, u64 size) {
  u64 more = (room - vector->room) * size;
  void *items = used_bytes + more > settings.max_bytes ? NULL : realloc(vector->items, room * size);
  if (!items) _longjmp(full, 1);
  used_bytes += more, vector->items = items, vector->room = room;
}

static inline void reserve(Vector *vector, u64 more, u64 size) {
  if (vector->count + more > vector->room) grow(vector, (vector->count + more) * 5 / 4 + 256, size);
}

static u64 mixed(u64 hash, u64 word) {
  hash = (hash ^ word) * 0x9E3779B97F4A7C15;
  return hash ^ hash >> 29;
}

static u64 hash_of(Packed *state) {
  u64 hash = state->size, word = 0;
  __builtin_memcpy(state->bytes + state->size, &word, 8);
  for (u64 n = 0; n < state->size; n += 8)
    __builtin_memcpy(&word, state->bytes + n, 8), hash = mixed(hash, word);
  return mixed(hash, 0) * 0x9E3779B97F4A7C15 >> 32;
}

static void enlarge_table(void) {
  Vector larger = {0};
  grow(&larger, table.room ? 2 * table.room : 1024, sizeof(u64));
  u64 *entries = memset(larger.items, 0, larger.room * sizeof(u64)), last = larger.room - 1;
  for (u64 n = 0; n < table.room; n++) {
    u64 entry = AT(table, u64)[n], slot = entry >> 32 & last;
    if (!entry) continue;
    while (entries[slot]) slot = (slot + 1) & last;
    entries[slot] = entry;
  }
  free(table.items), used_bytes -= table.room * sizeof(u64);
  table.items = entries, table.room = larger.room;
}

/* The number of the state that the run is in. */
static u32 current_state(void) {
  if (2 * table.count >= table.room) enlarge_table();
  pack(&latest);
  u64 hash = hash_of(&latest), last = table.room - 1, slot = hash & last;
  for (u64 entry; (entry = AT(table, u64)[slot]); slot = (slot + 1) & last) {
    if (entry >> 32 != hash) continue;
    const u64 *start = AT(arrays.starts, u64) + (u32)entry - 1;
    if (start[1] - start[0] == latest.size &&
        !memcmp(AT(arrays.bytes, u8) + *start, latest.bytes, latest.size))
      return (u32)entry - 1;
  }
  /* All the room comes first, so that a state is added whole or not at all. */
  Vector *queue = run.pause.kind == TICK ? &arrays.later : &arrays.queue;
  reserve(&arrays.bytes, latest.size, 1), reserve(&arrays.starts, 1, sizeof(u64));
  APPEND(*queue, u32, table.count);
  memcpy(AT(arrays.bytes, u8) + arrays.bytes.count, latest.bytes, latest.size);
  APPEND(arrays.starts, u64, arrays.bytes.count += latest.size);
  AT(table, u64)[slot] = hash << 32 | ++table.count;
  return table.count - 1;
}

static void add_transition(Ending ending, double weight) {
  if (ending == INTERRUPTED) _longjmp(full, 1);
  bool ticks = ending == PAUSED && run.pause.kind == TICK;
  i64 target = ending == PAUSED ? (i64)current_state() : ending == ENDED ? END : UNKNOWN;
  arrays.is_lossy |= target == UNKNOWN;
  APPEND(action, Transition, (Transition){run.reached | (ticks ? TICKS : 0), weight, target});
}

/* Of the draw at which this state is paused. Returns the sum of their weights. */
static double add_cases(const Packed *state, u64 reached) {
  Pause draw = run.pause;
  double p;
  __builtin_memcpy(&p, &draw.first, 8);
  for (u64 n = 0; n < draw.cases; n++) {
    if (n) unpack(state->bytes, state->size);
    run.reached = reached;
    if (draw.kind == COIN) add_transition(resume(n), n ? p : 1 - p);
    if (draw.kind == DIE) add_transition(resume(n), draw.faces / draw.cases + (n < draw.faces % draw.cases));
    if (draw.kind == TABLE)
      add_transition(n + draw.faces < draw.cases ? resume(n) : GIVEN_UP, ((double *)draw.first)[n]);
  }
  return draw.kind == DIE ? draw.faces : 1;
}

static int by_target(const void *left, const void *right) {
  const Transition *a = left, *b = right;
  if (a->target != b->target) return a->target < b->target ? -1 : 1;
  if (a->reached != b->reached) return a->reached < b->reached ? -1 : 1;
  return (a->mass > b->mass) - (a->mass < b->mass);
}

/* Join the transitions that differ only in their weights, and make masses of those. */
static void merge(double total) {
  Transition *each = action.items;
  if (action.count > 1) qsort(each, action.count, sizeof *each, by_target);
  u64 kept = 0;
  for (u64 n = 1, sums = 0; n < action.count; n++) {
    if (each[n].target != each[kept].target || each[n].reached != each[kept].reached) {
      each[++kept] = each[n], sums = 0;
      continue;
    }
    each[kept].mass += each[n].mass;
    bool is_exact = total > 1 && total < 0x1p53; /* the faces of a die */
    if (!is_exact && ++sums > arrays.roundings) arrays.roundings = sums;
  }
  action.count = kept + 1;
  for (u64 n = 0; n < action.count; n++) each[n].mass = action.count > 1 ? each[n].mass / total : 1;
}

/* An action that can only end the run or stay in the state, and reaches nothing, is as bad as any. */
static bool is_futile(u32 state) {
  for (Transition *each = action.items; each < AT(action, Transition) + action.count; each++)
    if (each->reached || (each->target != END && each->target != state)) return false;
  return true;
}

/* Says whether the state has this action already, and otherwise notes it as the next. Rounding may make two
   masses look alike, but then the stored one is within the error of both. */
static bool is_repeated(void) {
  const Transition *each = action.items;
  u64 hash = 0, last = known_actions.count - 1, *known = known_actions.items;
  for (u64 n = 0; n < action.count; n++)
    hash = mixed(mixed(mixed(hash, each[n].target), each[n].reached), (i64)(each[n].mass * 0x1p62));
  for (; known[hash & last]; hash++) {
    const u64 *ends = AT(arrays.transitions, u64) + known[hash & last] - 1;
    u64 n = 0, at = ends[0];
    if (ends[1] - at != action.count) continue;
    while (n < action.count && AT(arrays.targets, int32_t)[at] == each[n].target &&
           AT(arrays.reached, u64)[at] == each[n].reached && AT(arrays.masses, double)[at] == each[n].mass)
      n++, at++;
    if (n == action.count) return true;
  }
  known[hash & last] = arrays.choices.count + 1;
  return false;
}

static void add_action(u32 choice) {
  for (Transition *each = action.items; each < AT(action, Transition) + action.count; each++) {
    APPEND(arrays.targets, int32_t, each->target);
    APPEND(arrays.masses, double, each->mass);
    APPEND(arrays.reached, u64, each->reached);
  }
  APPEND(arrays.transitions, u64, arrays.targets.count);
  APPEND(arrays.choices, u32, choice);
}

/* Put the run into a state. */
void enter(u64 state) {
  const u64 *start = AT(arrays.starts, u64) + state;
  memcpy(source.bytes, AT(arrays.bytes, u8) + *start, source.size = start[1] - start[0]);
  unpack(source.bytes, source.size);
}

/* An action takes in the draw that follows its choice, if that is small. The choice is made without it. */
static void expand(u32 state) {
  enter(state);
  bool is_draw = run.pause.kind > INPUT;
  u64 choices = is_draw ? 1 : run.pause.cases, first = arrays.choices.count, slots = 2;
  while (slots < 2 * choices) slots *= 2;
  known_actions.count = 0, reserve(&known_actions, slots, sizeof(u64)), known_actions.count = slots;
  memset(known_actions.items, 0, slots * sizeof(u64));
  for (u64 choice = 0; choice < choices; choice++) {
    if (choice) unpack(source.bytes, source.size);
    action.count = run.reached = 0;
    Ending ending = is_draw ? PAUSED : resume(choice);
    if (is_draw) merge(add_cases(&source, 0));
    else if (ending == PAUSED && run.pause.kind > INPUT && run.pause.cases <= settings.max_folded)
      pack(&drawing), merge(add_cases(&drawing, run.reached));
    else add_transition(ending, 1);
    bool is_needed = choice + 1 == choices && arrays.choices.count == first;
    if (is_needed || !(is_futile(state) || is_repeated())) add_action(choice);
  }
  APPEND(arrays.actions, u64, arrays.choices.count);
}

/* Says whether there is the memory. The statics are defined next. */
u64 open_search(const Settings *given, u64 origins) {
  settings = *given;
  u64 size = max_packed_size();
  Packed *buffers[] = {&source, &drawing, &earlier, &latest};
  for (int n = 0; n < 4; n++)
    if (!(buffers[n]->bytes = calloc(size, 1))) return false;
  return (run.saved = calloc(settings.max_saved, sizeof(u64))) && open_memory(origins);
}

/* Go on until so many states are found. It may stop short, and then the last state's row is not used. */
void search(u64 max_states, u64 work_in_all) {
  max_work = work_in_all;
  if (_setjmp(full)) return;
  if (!table.count) {
    arrays.starts.count = arrays.actions.count = arrays.transitions.count = 0;
    APPEND(arrays.starts, u64, 0), APPEND(arrays.actions, u64, 0), APPEND(arrays.transitions, u64, 0);
    run.pause = (Pause){BEGINNING, 1};
    current_state();
  }
  arrays.choices.count = AT(arrays.actions, u64)[arrays.actions.count - 1];
  arrays.transitions.count = arrays.choices.count + 1;
  arrays.targets.count = AT(arrays.transitions, u64)[arrays.choices.count];
  arrays.masses.count = arrays.reached.count = arrays.targets.count;
  while (table.count <= max_states && long_runs < settings.max_long_runs) {
    u64 row = arrays.actions.count - 1;
    if (row == arrays.queue.count) {
      /* What is left in `later` at the horizon cannot be come to with fewer ticks. */
      if (!arrays.later.count || arrays.ticks + 1 >= settings.horizon) return;
      reserve(&arrays.queue, arrays.later.count, sizeof(u32));
      memcpy(AT(arrays.queue, u32) + row, arrays.later.items, arrays.later.count * sizeof(u32));
      arrays.queue.count += arrays.later.count, arrays.later.count = 0, arrays.ticks++;
    }
    expand(AT(arrays.queue, u32)[row]);
  }
}

void close_search(void) {
  for (Vector *each = &arrays.queue; each <= &arrays.reached; each++) free(each->items);
  free(table.items), free(action.items), free(known_actions.items), free(run.saved);
  free(source.bytes), free(drawing.bytes), free(earlier.bytes), free(latest.bytes);
  close_memory();
}

/* What Python reads. */
void *search_arrays(void) { return &arrays; }
Run *current_run(void) { return &run; }
Memory *current_memory(void) { return &memory; }
