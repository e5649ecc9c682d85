/* The interrupts of the run. Each row of `amc_strikes` waits, from the start of the one before, for so many
 * ticks and then for so many events. Then its handler is called.
 *
 * The program is unchanged, so its handlers and variables are looked up in the symbol table of its file.
 * To count the accesses to a variable, its pages are protected. Each fault lifts that for one instruction.
 * Only system calls are used, since the program may have its own `open` or `signal`.
 */
enum amc_event_kind { AMC_NOW, AMC_RETURN, AMC_CALL, AMC_AFTER, AMC_BEFORE, AMC_TICK, AMC_END };
struct amc_strike {
  const char *handler, *file;
  unsigned long ticks;
  enum amc_event_kind kind;
  unsigned long times;
  const char *name;         /* of a function of this file, or of a variable */
  unsigned long start, end; /* the bytes of that variable */
  int writes;               /* whether its writes count, or its reads */
};
static const struct amc_strike amc_strikes[] = {AMC_STRIKES {.kind = AMC_END}};

#if defined __linux__ && defined __x86_64__

enum { AMC_PAGE = 4096, AMC_MAX_NAMESAKES = 64, AMC_TRAP_FLAG = 0x100, AMC_SIGTRAP = 5, AMC_SIGSEGV = 11 };
enum { AMC_READ = 0, AMC_OPEN = 2, AMC_LSEEK = 8, AMC_MMAP = 9, AMC_MPROTECT = 10, AMC_SIGACTION = 13 };
enum { AMC_OBJECT = 1, AMC_FUNCTION = 2, AMC_FILE = 4, AMC_SYMBOL_TABLE = 2 };

struct amc_header {
  char before[40];
  unsigned long sections;
  char between[12];
  unsigned short count;
};
struct amc_section {
  unsigned name, type;
  unsigned long flags, address, offset, size;
  unsigned link, info;
  unsigned long align, entry_size;
};
struct amc_symbol {
  unsigned name;
  unsigned char info, other;
  unsigned short section;
  unsigned long value, size;
};
struct amc_action {
  void *handler;
  unsigned long flags;
  void *restorer;
  unsigned long mask;
};
struct amc_signal {
  int number, error, code;
  unsigned long address;
};
struct amc_context {
  unsigned long before[22], flags, segments, error;
};

/* It has a page to itself, which is never protected. */
static struct __attribute__((aligned(AMC_PAGE))) {
  const struct amc_symbol *symbols, *symbols_end;
  const char *names;
  unsigned long bias;
  struct amc_action usual_fault;
  const struct amc_strike *next;
  unsigned long ticks, times;
  int watched, is_stepping, is_counted;
  struct { unsigned long start, end; } ranges[AMC_MAX_NAMESAKES];
} amc_state;

static long amc_system(long number, long a, long b, long c, long d, long e) {
  register long r10 __asm__("r10") = d, r8 __asm__("r8") = e, r9 __asm__("r9") = 0;
  __asm__ volatile("syscall"
                   : "+a"(number)
                   : "D"(a), "S"(b), "d"(c), "r"(r10), "r"(r8), "r"(r9)
                   : "rcx", "r11", "memory");
  return number;
}

static void amc_give_up(const char *problem, const char *name) {
  dprintf(2, "the interrupts cannot be repeated: %s %s\n", problem, name);
  exit(2);
}

/* Symbols */

/* Whether they are the same up to the end of `name`, where `text` must end or have a dot. */
static int amc_is(const char *text, const char *name) {
  while (*name && *text == *name) text++, name++;
  return !*name && (!*text || *text == '.');
}

/* A function's static `n` is `f.n` or `n.1`. */
static int amc_is_variable(const char *symbol, const char *name) {
  const char *last = symbol;
  for (; *symbol; symbol++)
    if (*symbol == '.' && (symbol[1] < '0' || symbol[1] > '9')) last = symbol + 1;
  return amc_is(last, name);
}

static const char *amc_base_name(const char *path) {
  const char *base = path;
  for (; *path; path++)
    if (*path == '/') base = path + 1;
  return base;
}

static unsigned long amc_hexadecimal(char **text) {
  unsigned long value = 0;
  for (char c; (c = *(*text)++) >= '0';) value = 16 * value + (c <= '9' ? c - '0' : c - 'a' + 10);
  return value;
}

/* The file that holds this code, which may be a library. */
static long amc_open_own_file(void) {
  long maps = amc_system(AMC_OPEN, (long)"/proc/self/maps", 0, 0, 0, 0);
  unsigned long length = 0, here = (unsigned long)amc_open_own_file;
  for (char line[2 * AMC_PAGE], c; amc_system(AMC_READ, maps, (long)&c, 1, 0, 0) == 1;) {
    if (c != '\n') {
      if (length < sizeof line - 1) line[length++] = c;
      continue;
    }
    char *rest = line;
    line[length] = 0, length = 0;
    unsigned long start = amc_hexadecimal(&rest), end = amc_hexadecimal(&rest);
    while (*rest && *rest != '/') rest++;
    if (start <= here && here < end) return amc_system(AMC_OPEN, (long)rest, 0, 0, 0, 0);
  }
  return -1;
}

/* Static functions of several files may share a name. */
static const struct amc_symbol *amc_function(const char *name, const char *file) {
  const struct amc_symbol *found = 0;
  const char *owner = "";
  for (const struct amc_symbol *symbol = amc_state.symbols; symbol < amc_state.symbols_end; symbol++) {
    const char *text = amc_state.names + symbol->name;
    if ((symbol->info & 15) == AMC_FILE) owner = amc_base_name(text);
    if ((symbol->info & 15) != AMC_FUNCTION || !symbol->section || !amc_is(text, name)) continue;
    found = symbol;
    if (amc_is(owner, file)) break;
  }
  if (!found) amc_give_up("build it with -O0 and do not strip it, for there is no symbol", name);
  return found;
}

static void amc_read_symbols(void) {
  long file = amc_open_own_file(), size = amc_system(AMC_LSEEK, file, 0, 2, 0, 0);
  long mapped = amc_system(AMC_MMAP, 0, size, 1, 2, file); /* to read, and private */
  if (mapped < 0) amc_give_up("the program cannot read its own file, by way of", "/proc");
  const char *image = (const char *)mapped;
  const struct amc_header *header = (const void *)image;
  const struct amc_section *sections = (const void *)(image + header->sections);
  for (const struct amc_section *section = sections; section < sections + header->count; section++)
    if (section->type == AMC_SYMBOL_TABLE) {
      amc_state.symbols = (const void *)(image + section->offset);
      amc_state.symbols_end = (const void *)(image + section->offset + section->size);
      amc_state.names = image + sections[section->link].offset;
    }
  amc_state.bias = (unsigned long)amc_read_symbols - amc_function("amc_read_symbols", "")->value;
}

/* Watching a variable */

static void amc_protect(int is_protected) {
  for (int n = 0; n < amc_state.watched; n++) {
    unsigned long first = amc_state.ranges[n].start & -AMC_PAGE;
    amc_system(AMC_MPROTECT, first, amc_state.ranges[n].end - first, is_protected ? 0 : 3, 0, 0);
  }
}

static void amc_watch(const struct amc_strike *strike) {
  for (const struct amc_symbol *symbol = amc_state.symbols; symbol < amc_state.symbols_end; symbol++) {
    if ((symbol->info & 15) != AMC_OBJECT || strike->start >= symbol->size) continue;
    if (!amc_is_variable(amc_state.names + symbol->name, strike->name)) continue;
    if (amc_state.watched == AMC_MAX_NAMESAKES) amc_give_up("too many variables are called", strike->name);
    unsigned long address = amc_state.bias + symbol->value;
    amc_state.ranges[amc_state.watched].start = address + strike->start;
    amc_state.ranges[amc_state.watched++].end = address + (strike->end < symbol->size ? strike->end : symbol->size);
  }
  if (!amc_state.watched) amc_give_up("build it with -O0, for there is no variable", strike->name);
  amc_protect(1);
}

/* Whether a watched byte is in the same piece of memory, of a size that is a power of 2. */
static int amc_is_near(unsigned long address, unsigned long size) {
  for (int n = 0; n < amc_state.watched; n++)
    if ((amc_state.ranges[n].start & -size) <= address && (address & -size) < amc_state.ranges[n].end) return 1;
  return 0;
}

/* Striking */

static void amc_strike(void);

static void amc_after_ticks(void) {
  enum amc_event_kind kind = amc_state.next->kind;
  if (kind == AMC_NOW) amc_strike();
  if (kind == AMC_AFTER || kind == AMC_BEFORE) amc_watch(amc_state.next);
}

static void amc_wait_for(const struct amc_strike *strike) {
  amc_state.next = strike, amc_state.ticks = strike->ticks, amc_state.times = strike->times;
  if (!strike->ticks) amc_after_ticks();
}

static void amc_count(enum amc_event_kind kind, const char *name) {
  if (amc_state.ticks) {
    if (kind == AMC_TICK && !--amc_state.ticks) amc_after_ticks();
  } else if (kind == amc_state.next->kind && (!name || amc_is(name, amc_state.next->name))) {
    if (!--amc_state.times) amc_strike();
  }
}

static void amc_strike(void) {
  amc_protect(0);
  amc_state.watched = 0;
  const struct amc_strike *strike = amc_state.next;
  unsigned long handler = amc_state.bias + amc_function(strike->handler, strike->file)->value;
  /* A strike that is due as interrupts are enabled may come a little early, where that makes no difference. */
  int was_masked = amc_masked;
  amc_masked = 0;
  amc_wait_for(strike + 1);
  ((void (*)(long, long, long, long))handler)(0, 0, 0, 0);
  amc_masked |= was_masked;
  amc_count(AMC_RETURN, 0);
}

static void amc_on_fault(int number, struct amc_signal *signal, struct amc_context *context) {
  if (amc_state.is_stepping || !amc_is_near(signal->address, AMC_PAGE)) { /* It is the program's own. */
    amc_system(AMC_SIGACTION, number, (long)&amc_state.usual_fault, 0, 8, 0);
    return;
  }
  amc_protect(0);
  int is_counted = amc_is_near(signal->address, 1) && (int)(context->error >> 1 & 1) == amc_state.next->writes;
  if (is_counted && amc_state.next->kind == AMC_BEFORE && amc_state.times == 1) {
    amc_strike();
    return;
  }
  amc_state.is_stepping = 1, amc_state.is_counted = is_counted;
  context->flags |= AMC_TRAP_FLAG;
}

static void amc_on_step(int number, struct amc_signal *signal, struct amc_context *context) {
  (void)number, (void)signal;
  context->flags &= ~(unsigned long)AMC_TRAP_FLAG;
  amc_state.is_stepping = 0;
  if (amc_state.is_counted && !--amc_state.times) amc_strike();
  else amc_protect(1);
}

void amc_leave_signal(void) __attribute__((visibility("hidden")));
__asm__(".pushsection .text\n.globl amc_leave_signal\n.hidden amc_leave_signal\n"
        "amc_leave_signal: mov $15, %eax\nsyscall\n.popsection");

__attribute__((constructor(101))) static void amc_begin(void) {
  unsigned long flags = 0x44000004; /* SA_NODEFER, since handlers nest; SA_RESTORER; SA_SIGINFO */
  struct amc_action on_fault = {(void *)amc_on_fault, flags, (void *)amc_leave_signal, 0};
  struct amc_action on_step = {(void *)amc_on_step, flags, (void *)amc_leave_signal, 0};
  amc_system(AMC_SIGACTION, AMC_SIGSEGV, (long)&on_fault, (long)&amc_state.usual_fault, 8, 0);
  amc_system(AMC_SIGACTION, AMC_SIGTRAP, (long)&on_step, 0, 8, 0);
  amc_read_symbols();
  amc_wait_for(amc_strikes);
}

#else

static void amc_count(enum amc_event_kind kind, const char *name) { (void)kind, (void)name; }

__attribute__((constructor)) static void amc_begin(void) {
  dprintf(2, "the interrupts cannot be repeated: that of %s needs Linux on x86-64\n", amc_strikes->handler);
  exit(2);
}

#endif

/* A function that starts with this counts as called when it returns. */
#define AMC_COUNTED __attribute__((cleanup(amc_called), unused)) const char *amc_name = __func__
__attribute__((unused)) static void amc_called(const char **name) { amc_count(AMC_CALL, *name); }
