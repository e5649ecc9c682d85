/* amc.h: tell amc-ir what is random, what is unknown, and what to count.
 *
 * A DRAW is random, with a known distribution. An INPUT is anything in a stated range, and by default is
 * chosen with knowledge of every draw. For each outcome, amc-ir bounds the probability, over the draws,
 * that some choice of inputs reaches it.
 *
 * Parameters may depend on inputs. Parameters that make no sense (an empty range, a negative
 * deviation) reach the outcome `invalid-argument`.
 *
 * These are ordinary external functions: link a file that defines them to run the program natively.
 * `amc-ir --include-dir` prints this header's folder.
 */
#ifndef AMC_H
#define AMC_H

#include <stddef.h>

/* Draws. Each call is independent of all others. */

int coin_flip(void);                       /* 0 or 1, with equal probability */
double uniform(void);                      /* uniform in [0, 1) */
int amc_bernoulli(double p);               /* 1 with probability p, else 0 */
int amc_uniform_int(int lo, int hi);       /* uniform over lo, lo + 1, ..., hi */
double amc_uniform(double lo, double hi);  /* uniform between lo and hi */
double amc_normal(double mean, double sd); /* normal, with standard deviation sd */
double amc_exponential(double rate);       /* exponential, with mean 1 / rate */

/* Inputs. Each call chooses afresh. */

int amc_any_int(int lo, int hi);             /* any of lo, lo + 1, ..., hi */
double amc_any_double(double lo, double hi); /* any double in [lo, hi] */
void amc_any_bytes(void *p, size_t n);       /* the n bytes at p take any values */

/* Assumptions. A run in which the condition is false stops here, and counts for nothing that follows.
 * The two names mean the same. */

void know(int condition);
void amc_assume(int condition);

/* Outcomes. The run reaches the outcome `name` if the condition is true, and goes on either way.
 * `name` must be a string literal. Several calls may share one. */

void amc_event(const char *name, int condition);

/* Measures. A run's value is the greatest of 0 and all that it records under `name`, and NaN counts as
 * infinity. amc-ir bounds its mean and its quantiles. `name` must be a string literal. */

void amc_measure(const char *name, double x);

/* Time. A run is a sequence of ticks, such as the periods of a main loop. `--horizon` counts them, and
 * `--interrupt NAME=RATE` says how often a handler arrives in each. */

void amc_tick(void);              /* ends a tick */
void amc_interrupts(int enabled); /* disables or enables interrupts; calls do not nest */

#endif
