/* One run of the program on exact values, which pauses where it needs a choice. */
#pragma once
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef uint8_t u8;
typedef uint32_t u32;
typedef uint64_t u64;
typedef int64_t i64;

void *memcpy(void *, const void *, size_t), *memset(void *, int, size_t);
void *calloc(size_t, size_t), *realloc(void *, size_t), free(void *);
int memcmp(const void *, const void *, size_t), poll_python(void);
__attribute__((returns_twice)) int _setjmp(void *);
_Noreturn void _longjmp(void *, int);

/* The mask of all outcomes and that of an invalid access; then the target, and the limits of tuning.py. */
typedef struct {
  u64 every, invalid_access, horizon, pointer_bytes, big_endian, static_bytes, stack_bytes, max_blocks,
      max_saved, max_values, max_faces, max_folded, stretch_rounds, max_stretches, max_long_runs, max_bytes;
} Settings;
extern Settings settings;

/* memory.c. A pointer is `block << OFFSET_BITS` plus a signed offset. In block 0 it is a mere number. */
enum { OFFSET_BITS = 40, NUMBER = 0, DEAD = 1, NULL_PAGE = 4096 };
enum { WRITABLE, CONSTANT, FOREIGN };
typedef struct {
  u32 start, size, storage, origin; /* the origin is the global, or the instruction that allocates */
} Block;
typedef struct {
  /* The bytes, and then a tag for each. All that no run has written is as in `initial`. */
  u8 *bytes, *tags;
  u64 *initial;
  /* The words of both that any run has written, in the order of their first writes. */
  u32 *written, written_count;
  u8 *is_written;
  Block *blocks;
  u32 statics, count;
} Memory;
extern Memory memory;
bool open_memory(u64 origins);
void close_memory(void);
void add_local(u32 size, u32 origin);

/* runs.c */
enum { BEGINNING, TICK, CHECKPOINT, INPUT, COIN, DIE, TABLE };
typedef struct {
  u64 kind;
  u64 cases; /* how many ways it may go on */
  u64 first; /* the value in the first of them; a coin's chance; a table's masses */
  u64 faces; /* of a die, whose cases are their remainders; 1 if a table's last case is a tail */
} Pause;
typedef struct {
  Pause pause;
  u64 *saved, saved_count; /* of each call its live registers and its point, innermost first */
  u64 reached;
} Run;
extern Run run;
typedef enum { PAUSED, ENDED, GIVEN_UP, INTERRUPTED } Ending;
extern u64 long_runs, work, max_work;
Ending resume(u64 choice);
_Noreturn void end_run(u64 outcomes), give_up(void);

/* states.c. A state is the run and its memory, as a string of bytes that is the same for equal states. */
typedef struct {
  u8 *bytes;
  u64 size;
} Packed;
extern Packed earlier, latest;
u64 max_packed_size(void);
void pack(Packed *), unpack(const u8 *bytes, u64 size);
