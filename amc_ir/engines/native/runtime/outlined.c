/* The headers' inline functions as ordinary ones, for the calls that a kernel does not expand. */
#define INLINE

#include "scores.h"
#include "unrolling.h"
#include "values.h"
