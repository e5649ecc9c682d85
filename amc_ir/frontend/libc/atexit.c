/* `atexit`. Every `exit` of a program that links this file first calls `__amc_run_exit_handlers`. */
#include "model.h"

static struct handler {
    void (*run)(void);
    struct handler *earlier;
} *latest;

MODEL int atexit(void (*run)(void)) {
    __amc_assumed("atexit always succeeds");
    struct handler *added = __amc_block("atexit", sizeof *added);
    added->run = run;
    added->earlier = latest;
    latest = added;
    return 0;
}

void __amc_run_exit_handlers(void) {
    /* A handler may register another, which then runs next. */
    for (struct handler *next; (next = latest);) {
        latest = next->earlier;
        next->run();
    }
}
