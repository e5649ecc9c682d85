/* What a case claims. Its truth must be respected under any budget, and its precision under an ample one. */
#include <amc.h>
#include <assert.h>
#include <limits.h>
#include <math.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#define CASE(name) void case_##name(void)

#define TEXT_(x) #x
#define TEXT(x) TEXT_(x)
#define CLAIM(kind, p, c) amc_event(kind " " #p " " TEXT(__LINE__), c)

/* Whatever the draws, some input gets here with c true. For CERTAIN, the analysis knows it. */
#define CERTAIN(c) CLAIM("exact", 1, c)
#define REACHED(c) CLAIM("true", 1, c)
/* No run gets here with c true. For NEVER, the analysis knows it. */
#define NEVER(c) CLAIM("exact", 0, c)
#define UNREACHED(c) CLAIM("true", 0, c)
/* With probability p, some input gets here with c true. For EXACTLY, `may` and `must` agree on it. */
#define EXACTLY(p, c) CLAIM("exact", p, c)
#define TRULY(p, c) CLAIM("true", p, c)
/* The same, where `may` is precise but `must` need not be. */
#define AT_MOST(p, c) CLAIM("upper", p, c)

#define ANY(lo, hi) amc_any_int(lo, hi)
#define MAYBE amc_any_int(0, 1)
