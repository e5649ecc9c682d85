/* The headers' inline functions as external definitions. They are linked into each kernel as bitcode. */
#define INLINE __attribute__((always_inline))

#include "scores.h"
#include "unrolling.h"
#include "values.h"
