/* `errno`, by the function that each library's macro calls. Programs that never read it do not pay for it. */
#include "model.h"

int __amc_errno;

MODEL int *__errno_location(void) { return &__amc_errno; } /* glibc, musl */
MODEL int *__error(void) { return &__amc_errno; }          /* Darwin, FreeBSD */
MODEL int *__errno(void) { return &__amc_errno; }          /* newlib, NetBSD, OpenBSD */
MODEL int *_errno(void) { return &__amc_errno; }           /* Windows */
