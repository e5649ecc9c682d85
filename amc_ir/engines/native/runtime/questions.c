/* Asking the interpreter, and remembering its answers by the questions. They hold for every trial. */
#include "memory.h"

static Message message;
static const u64 *unread;
static struct { void *(*call)(void *); void (*release)(void *); void *answerer; } python;

/* The answerer finds each question in the message that this returns, and puts its answer there. */
Message *bind_answerer(void *(*call)(void *), void (*release)(void *), void *answerer) {
  python.call = call, python.release = release, python.answerer = answerer;
  return &message;
}

void pass_word(u64 word) { message.words[message.length++] = word; }

void begin_question(u64 number) {
  message.length = 0;
  pass_word(number);
}

EXPANDED void pass(const void *value, u64 size) {
  __builtin_memcpy(message.words + message.length, value, size);
  message.length += size / sizeof(u64);
}

/* The rest of a constant is arbitrary, and would make equal questions differ. */
void pass_int(const Int *value) { pass(value->free ? value : &(Int){.value = value->value}, sizeof *value); }
void pass_real(const Real *value) { pass(value, sizeof *value); }
void pass_wide(const Wide *value) { pass(value, sizeof *value); }

OUT_OF_LINE static void call_answerer(Exchange *exchange) {
  Message question = message;
  void *result = python.call(python.answerer);
  if (!result) fall_back(FOR_INTERRUPTED, ROW_NOWHERE); /* Python has an exception to raise */
  python.release(result);
  *exchange = (Exchange){question, message};
  charge(STEPS_BETWEEN_POLLS >> 8);
}

static u64 is_asked_again(const Exchange *exchange) {
  u64 difference = exchange->question.length ^ message.length;
  for (u64 i = 0; i < message.length; i++) difference |= exchange->question.words[i] ^ message.words[i];
  return !difference;
}

/* Each question has two slots, so that two which meet in one do not drive each other out in every trial. */
u64 ask(void) {
  u64 hash = 0;
  for (u64 i = 0; i < message.length; i++)
    hash = (__builtin_rotateleft64(hash, 23) ^ message.words[i]) * GAMMA;
  Exchange *first = &memory.exchanges[mix(hash) % (MAX_EXCHANGES / 2) * 2], *found = first;
  if (!is_asked_again(found) && !is_asked_again(++found)) {
    *found = *first;
    call_answerer(found = first);
  }
  unread = found->answer.words;
  return *unread++;
}

EXPANDED void take(void *out, u64 size) {
  __builtin_memcpy(out, unread, size);
  unread += size / sizeof(u64);
}

void take_int(Int *out) { take(out, sizeof *out); }
void take_real(Real *out) { take(out, sizeof *out); }
void take_wide(Wide *out) { take(out, sizeof *out); }

void wide_top(Wide *out, u64 bits) {
  begin_question(ASK_TOP), pass_word(bits), ask(), take_wide(out);
}

void wide_join(Wide *into, const Wide *other, u64 bits) {
  begin_question(ASK_JOIN), pass_word(bits), pass_wide(into), pass_wide(other), ask(), take_wide(into);
}

/* The library's models ask for no such range. */
u64 wide_between(UNUSED Wide *out, UNUSED const Wide *low, UNUSED const Wide *high, UNUSED u64 bits) {
  fall_back(FOR_TYPE, ROW_NOWHERE);
}

/* `InputRestriction.choose`. No box has such a value. */
u64 choose_wide(UNUSED Wide *value, UNUSED u64 key, UNUSED u64 site, UNUSED u64 bits, UNUSED u64 exact_ends,
                UNUSED u64 is_polled) {
  if (trial.settings.is_pinned) fall_back(FOR_TYPE, ROW_NOWHERE);
  return 1;
}
