/* These programs check their own results. They include no header, so that any clang compiles them. */
void amc_event(const char *name, int condition);

#define CHECK(condition) amc_event("wrong", !(condition))
#define BIG_ENDIAN_TARGET (__BYTE_ORDER__ == __ORDER_BIG_ENDIAN__)
/* These two keep an optimiser from working the results out itself. */
#define APART __attribute__((noinline))
#define HIDDEN(type, value) ({ volatile type hidden = (value); hidden; })
