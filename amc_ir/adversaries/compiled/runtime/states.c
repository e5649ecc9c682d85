/* A state's words are mostly small, or as they were at the start, so only nonzero bytes are kept. */
#include "machine.h"

enum { MAX_WORD_BYTES = 9, MAX_NUMBER_BYTES = 10 };

Packed earlier, latest;

u64 max_packed_size(void) {
  u64 words = (settings.static_bytes + settings.stack_bytes) / 4;
  words += settings.max_saved + settings.max_blocks + 8;
  return words * (MAX_WORD_BYTES + MAX_NUMBER_BYTES);
}

static u8 *put_number(u8 *out, u64 number) {
  for (; number > 127; number >>= 7) *out++ = number | 128;
  *out++ = number;
  return out;
}

static u64 take_number(const u8 **in) {
  u64 number = 0;
  for (int shift = 0;; shift += 7) {
    u8 byte = *(*in)++;
    number |= (u64)(byte & 127) << shift;
    if (byte < 128) return number;
  }
}

static u8 *put_word(u8 *out, u64 word) {
  u8 *head = out++, present = 0;
  for (int n = 0; n < 8; n++, word >>= 8) {
    bool is_set = (u8)word;
    *out = word, out += is_set, present |= is_set << n;
  }
  *head = present;
  return out;
}

static u64 take_word(const u8 **in) {
  u64 word = 0;
  for (u32 present = *(*in)++; present; present &= present - 1)
    word |= (u64)*(*in)++ << 8 * __builtin_ctz(present);
  return word;
}

/* Words that join `written` later are still as at the start here, so the string stays valid. */
void pack(Packed *packed) {
  u8 *out = packed->bytes;
  out = put_number(put_number(out, run.pause.kind), run.pause.cases);
  out = put_number(put_word(out, run.pause.first), run.pause.faces);
  out = put_number(out, run.saved_count);
  for (u64 n = 0; n < run.saved_count; n++) out = put_number(out, run.saved[n]);
  out = put_number(out, memory.count - memory.statics);
  for (u32 n = memory.statics; n < memory.count; n++)
    out = put_number(put_number(out, memory.blocks[n].size), memory.blocks[n].origin);
  const u64 *words = (u64 *)memory.bytes;
  for (u32 n = 0, next = 0; n < memory.written_count; n++) {
    u64 change = words[memory.written[n]] ^ memory.initial[memory.written[n]];
    if (change) out = put_word(put_number(out, n - next), change), next = n + 1;
  }
  packed->size = out - packed->bytes;
}

void unpack(const u8 *in, u64 size) {
  const u8 *end = in + size;
  run.pause.kind = take_number(&in), run.pause.cases = take_number(&in);
  run.pause.first = take_word(&in), run.pause.faces = take_number(&in);
  run.saved_count = take_number(&in);
  for (u64 n = 0; n < run.saved_count; n++) run.saved[n] = take_number(&in);
  memory.count = memory.statics;
  for (u64 locals = take_number(&in); locals; locals--) {
    u64 bytes = take_number(&in);
    add_local(bytes, take_number(&in));
  }
  u64 *words = (u64 *)memory.bytes;
  for (u32 n = 0; n < memory.written_count; n++) words[memory.written[n]] = memory.initial[memory.written[n]];
  for (u32 n = 0; in < end; n++) {
    n += take_number(&in);
    words[memory.written[n]] ^= take_word(&in);
  }
}
