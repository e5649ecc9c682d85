/* Remembering what a loop did, by the part of the state that it can read. Most are the same in every trial.
 *
 * The loop draws nothing: see plan/repetition.py. A loop that is recalled is charged the steps that it took,
 * so the verdict is the same as if it had run.
 */
#include "transcripts.h"

enum { TABLE = 1 << 12, STORE = 1 << 17, MAX_HIDDEN = 1024 };
/* A loop is no longer looked up once it has missed so often, and so many times more for each hit. */
enum { FREE_MISSES = 256, MISSES_PER_HIT = 4 };
/* What `recall_loop` answers. After a hit, the states wait at the exits, or the only one is running on. */
enum { NOT_RECORDED, RECORDING, AT_EXITS, RUNNING_ON };

/* Each record is the length of its key, the key, and what the loop did. The table has their starts. */
static u32 table[TABLE];
static u64 store[STORE], stored = 1, records;

static Transcript key, effect;
static Cycle *cycle;
static struct { u64 steps, wasted, splits, memory, slot, findings, hidden[MAX_HIDDEN]; } before;

static u64 flags(void) {
  return trial.whole | trial.stopped << 1 | trial.blocked << 2 | trial.endless << 3 | trial.has_lost_address << 4 |
         trial.has_changed_cycles << 5;
}

#define EACH_CYCLE(each) \
  for (Cycle *each = trial.settings.cycles; \
       trial.has_changed_cycles && each < trial.settings.cycles + trial.settings.cycle_count; each++)
enum { CYCLE_WORDS = 5 }; /* from `caps` on */

static void put_cycles(Transcript *to) {
  EACH_CYCLE(each) for (u64 i = 0; i < CYCLE_WORDS; i++) put_word(to, ((u64 *)&each->caps)[i]);
}

/* Says whether the loop is worth looking up. The kernel then adds its registers and statics to the key. */
u64 begin_key(u64 number, u64 place) {
  const Settings *settings = &trial.settings;
  Cycle *wanted = &settings->cycles[number];
  /* What a pass holds its inputs to depends on their keys. */
  if (trial.fixpoints || trial.is_recording || settings->narrows) return 0;
  if (wanted->misses > FREE_MISSES + MISSES_PER_HIT * wanted->hits) return 0;
  cycle = wanted;
  key.is_spoilt = key.block_count = 0, key.first_new_block = memory.blocks, key.count = 2;
  key.words[0] = number << 32 | place;
  key.words[1] = cycle->budget_number << 7 | !trial.splits << 6 | flags();
  put_cycles(&key);
  return 1;
}

void key_number(u64 value) { put_word(&key, value); }
void key_value(const Box *value, u64 type) { put_value(&key, value, type); }

void key_address(u64 address) {
  list_block(&key, block_of(address));
  put_word(&key, address);
}

static inline u64 has_key(u64 slot) {
  const u64 *record = store + table[slot];
  u64 differs = *record != key.count;
  for (u64 i = 0; i < key.count && !differs; i++) differs = record[1 + i] != key.words[i];
  return !differs;
}

static inline u64 slot_of_key(void) {
  if (has_key(cycle->latest_slot)) return cycle->latest_slot;
  u64 hash = 0;
  for (u64 i = 0; i < key.count; i++) hash = (hash ^ hash >> 32 ^ key.words[i]) * GAMMA;
  for (u64 slot = hash >> 52;; slot = (slot + 1) % TABLE)
    if (!table[slot] || has_key(slot)) return cycle->latest_slot = slot;
}
_Static_assert(TABLE == 1 << (64 - 52), "a hash's leading bits are its slot");

/* Within these steps no cycle is given up for want of them. */
static u64 is_early(u64 steps) { return steps <= trial.max_steps >> !trial.settings.is_pinned; }

static u64 is_written(u64 block) { return memory.data[block] & LIVE && !is_frozen(block); }

/* Says whether the state at the one exit is the current one, which it is only if that `may_run_on`. */
static inline u64 replay(u64 *effect, Waiting *waiting, u64 may_run_on) {
  u64 *latest_trial = effect, after = effect[1], writes = after >> 8;
  trial.whole = after & 1, trial.stopped = after >> 1 & 1, trial.blocked = after >> 2 & 1;
  trial.endless = after >> 3 & 1, trial.has_lost_address = after >> 4 & 1, trial.has_changed_cycles = after >> 5 & 1;
  trial.wasted += effect[2];
  trial.splits += effect[3];
  const u64 *from = effect + 4;
  EACH_CYCLE(each) for (u64 i = 0; i < CYCLE_WORDS; i++) ((u64 *)&each->caps)[i] = *from++;
  for (u64 i = 1; *latest_trial != trial.serial && i <= *from; i++) note_again(from[i]);
  *latest_trial = trial.serial;
  from += 1 + *from;
  for (u64 i = 0; i < trial.settings.measures; i++, from += 2)
    raise_range(i, __builtin_bit_cast(double, from[0]), __builtin_bit_cast(double, from[1]));
  u64 runs_on = may_run_on && *from;
  if (!runs_on) set_exits_aside(waiting);
  for (Slot *exit = waiting->exits; exit < waiting->exits + waiting->exit_count; exit++) {
    if (!*from++) continue;
    for (Register *each = exit->kept; each < exit->kept + exit->count; each++)
      if (!(each->type & UNTOUCHED)) from = get_value(from, &each->value, each->type);
    for (u64 i = 0; writes && i < key.block_count; i++)
      if (is_written(key.blocks[i])) from = get_block(from, key.blocks[i]);
    if (!runs_on) waiting->snapshots[exit->index] = snapshot();
  }
  return runs_on;
}

/* The trial's findings so far are put out of sight, so that the loop notes each of its own. */
static void begin_recording(u64 steps, u64 slot) {
  const Settings *settings = &trial.settings;
  before.steps = steps, before.wasted = trial.wasted, before.splits = trial.splits, before.slot = slot;
  before.memory = snapshot();
  for (before.findings = 0; trial.findings; before.findings++) {
    u64 index = before.hidden[before.findings] = settings->counted[--trial.findings];
    settings->counters[index] = (Counter){settings->counters[index].count - 1, 0};
  }
  keep_ranges(MAX_FIXPOINTS);
  for (u64 i = 0; i < settings->measures; i++) trial.ranges[i] = (Bounds){0, 0};
  trial.is_recording = 1;
}

/* After a hit, returns the loop's steps above the answer's two bits.
 * It `may_run_on` if it has one exit, whose turn is next. */
u64 recall_loop(Waiting *waiting, u64 steps, u64 may_run_on) {
  for (u64 i = 0; i < key.block_count && !key.is_spoilt; i++) {
    u64 block = key.blocks[i];
    put_word(&key, (u64)memory.block[block].size << 16 | memory.shape[block].alignment << 8 | memory.data[block]);
    if (memory.data[block] & LIVE) put_block(&key, block);
  }
  u64 slot = key.is_spoilt ? 0 : slot_of_key();
  if (!key.is_spoilt && table[slot]) {
    u64 *from = store + table[slot] + 1 + key.count;
    if (!is_early(steps + *from)) return NOT_RECORDED;
    /* A hit that reads more words than it saves steps is none. */
    *(*from > key.count ? &cycle->hits : &cycle->misses) += 1;
    return *from << 2 | (replay(from + 1, waiting, may_run_on) ? RUNNING_ON : AT_EXITS);
  }
  cycle->misses++;
  if (key.is_spoilt || trial.findings > MAX_HIDDEN) return NOT_RECORDED;
  set_exits_aside(waiting);
  begin_recording(steps, slot);
  return RECORDING;
}

/* Whether the loop has changed no traits, and no bytes but those in the key and of its callees. */
static u64 stays_within_key(void) {
  EACH_COPY(saved, before.memory) {
    u64 at = saved->chunk * CHUNK, is_known = at >= memory.stack_top && at < memory.stack_start + STACK_BYTES;
    for (u64 i = 0; at < MAX_BLOCKS && i < CHUNK; i++)
      if (memory.data[at + i] != saved->data[i]) return 0;
    for (u64 i = 0; i < key.block_count; i++)
      is_known |= at - memory.block[key.blocks[i]].base < memory.block[key.blocks[i]].size;
    if (at >= MAX_BLOCKS && !is_known) return 0;
  }
  return 1;
}

static void put_effect(Waiting *waiting, u64 steps) {
  u64 writes = !!memory.first_saved[before.memory];
  effect.count = effect.is_spoilt = effect.block_count = 0, effect.first_new_block = key.first_new_block;
  put_word(&effect, steps - before.steps);
  put_word(&effect, 0); /* the latest trial that has noted its findings */
  put_word(&effect, writes << 8 | flags());
  put_word(&effect, trial.wasted - before.wasted);
  put_word(&effect, trial.splits - before.splits);
  put_cycles(&effect);
  put_word(&effect, trial.findings);
  for (u64 i = 0; i < trial.findings; i++) put_word(&effect, trial.settings.counted[i]);
  for (const Bounds *each = trial.ranges; each < trial.ranges + trial.settings.measures; each++)
    put_word(&effect, double_pattern(each->lo)), put_word(&effect, double_pattern(each->hi));
  for (Slot *exit = waiting->exits; exit < waiting->exits + waiting->exit_count; exit++) {
    u8 *slot = &waiting->snapshots[exit->index];
    put_word(&effect, *slot);
    if (!*slot) continue;
    for (Register *each = exit->kept; each < exit->kept + exit->count; each++)
      if (!(each->type & UNTOUCHED)) put_value(&effect, &each->value, each->type);
    restore(*slot);
    *slot = snapshot();
    effect.is_spoilt |= !stays_within_key();
    for (u64 i = 0; writes && i < key.block_count; i++)
      if (is_written(key.blocks[i])) put_block(&effect, key.blocks[i]);
  }
}

void stop_recording(void) {
  while (trial.is_recording && before.findings) note_again(before.hidden[--before.findings]);
  if (trial.is_recording) take_ranges_back(MAX_FIXPOINTS);
  trial.is_recording = 0;
}

/* No state is left within the loop. */
void end_recording(Waiting *waiting, u64 steps) {
  put_effect(waiting, steps);
  drop_snapshot(before.memory);
  u64 is_repeatable = trial.is_recording == 1 && !effect.is_spoilt && is_early(steps);
  stop_recording();
  if (!is_repeatable) return;
  if (records == TABLE / 2 || stored + 1 + key.count + effect.count > STORE) {
    __builtin_memset(table, 0, sizeof table);
    records = 0, stored = 1;
    return;
  }
  records++;
  table[before.slot] = stored;
  store[stored++] = key.count;
  for (u64 i = 0; i < key.count; i++) store[stored++] = key.words[i];
  for (u64 i = 0; i < effect.count; i++) store[stored++] = effect.words[i];
}

/* While a loop is recorded, its way back has a turn after each round. Says whether a state has come. */
u64 expect_round(Waiting *waiting, u64 is_first) {
  if (!is_first && trial.has_no_state) return trial.has_no_state = 0;
  waiting->snapshots[waiting->back.index] = NO_STATE;
  return 1;
}
