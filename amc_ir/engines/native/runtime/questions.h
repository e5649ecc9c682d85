/* What the runtime has no rule for, it asks the interpreter: see questions.py.
 *
 * A question is begun, is passed its operands, and is asked. Its results are then taken, in their order.
 */
#ifndef AMC_QUESTIONS_H
#define AMC_QUESTIONS_H

#include "trial.h"

/* An integer of 65 to 128 bits: the words of an `Int`, each twice as long. A constant has only the first. */
enum { WIDE_WORDS = 2 * sizeof(Int) / sizeof(u64) };
typedef struct { u64 words[WIDE_WORDS]; } Wide;

typedef struct { u64 length, words[MAX_QUESTION_WORDS]; } Message;
typedef struct { Message question, answer; } Exchange;
enum { MAX_EXCHANGES = 1 << 12 };

void begin_question(u64 number);
void pass_word(u64 word);
void pass_int(const Int *value);
void pass_real(const Real *value);
void pass_wide(const Wide *value);
/* Returns a status, as a rule does. */
u64 ask(void);
void take_int(Int *out);
void take_real(Real *out);
void take_wide(Wide *out);

void wide_top(Wide *out, u64 bits);
void wide_join(Wide *into, const Wide *other, u64 bits);

INLINE u64 wide_is_constant(const Wide *a) { return !(a->words[2] | a->words[3]); }

#endif
