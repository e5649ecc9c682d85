/* Values and blocks of memory as sequences of words, which are equal only if they say the same. */
#ifndef AMC_TRANSCRIPTS_H
#define AMC_TRANSCRIPTS_H

#include "fixpoints.h"

enum { MAX_TRANSCRIPT = 2048, MAX_FOOTPRINT = 64 };

/* It is `is_spoilt` if it grew too long, or met a value that has a meaning in this trial alone.
 * `blocks` lists those that its pointers name. */
typedef struct {
  u64 count, is_spoilt, block_count, first_new_block, words[MAX_TRANSCRIPT];
  u32 blocks[MAX_FOOTPRINT];
} Transcript;

static inline void put_word(Transcript *to, u64 word) {
  if (LIKELY(to->count < MAX_TRANSCRIPT)) to->words[to->count++] = word;
  else to->is_spoilt = 1;
}

void list_block(Transcript *to, u64 block);
void put_value(Transcript *to, const Box *value, u64 type);
void put_block(Transcript *to, u64 block);

/* Each returns the word that follows. */
const u64 *get_value(const u64 *from, Box *value, u64 type);
const u64 *get_block(const u64 *from, u64 block);

#endif
