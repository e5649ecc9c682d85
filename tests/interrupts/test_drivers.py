"""What drivers with no body and devices can do after they were given an address, and what they cannot."""

import pytest

HEAD = """
#define SEE(c) amc_event("seen", c)
#define REG(n) (*(volatile uintptr_t *)(0x1000 + 16 * n))
struct handle { uint8_t *buffer; uintptr_t baud; };
void receive(void *);
void configure(uintptr_t);
void on_event(void (*)(void *), void *);
"""
ARM, AVR, HOST = "thumbv7m-none-eabi", "avr", None
DONE = "volatile int done; void UART_IRQHandler(void) { done = 1; }"


def program(variables, main):
    return f"{HEAD}{variables}\nint main(void) {{ {main} }}"


LATE = {
    "a driver behind a pointer": (
        "static struct { uint8_t data[4]; void (*listener)(void *); } port;",
        "int rx; amc_any_bytes(port.data, 4); port.listener = receive; port.listener(&rx);"
        "rx = 0; SEE(REG(0) && rx);",
    ),
    "a volatile flag": ("static volatile int rx;", "receive((int *)&rx); rx = 0; SEE(rx);"),
    "after a handler's signal": (f"{DONE} static int rx;", "receive(&rx); rx = 0; while (!done); SEE(rx);"),
    "after a plain signal": (
        "int done, rx; void UART_IRQHandler(void) { done = 1; }",
        "receive(&rx); rx = 0; SEE(done && rx);",
    ),
    "after a status register": ("", "int rx; receive(&rx); rx = 0; if (REG(0) & 1) SEE(rx);"),
    "an atomic flag": ("static _Atomic int rx;", "receive(&rx); rx = 0; SEE(rx);"),
    "a plain poll": ("", "int rx; receive(&rx); rx = 0; while (!rx); SEE(1);"),
    "a poll with a timeout": (
        "",
        "int rx, n = 0; receive(&rx); rx = 0; while (n < 9 && !rx) n++; SEE(n < 9);",
    ),
    "a delay": ("", "int rx; receive(&rx); rx = 0; for (int i = 0; i < 9; i++); SEE(rx);"),
    "the main loop": ("static int rx;", "receive(&rx); rx = 0; for (unsigned n = 0;; n++) SEE(rx && n);"),
    "on the heap": ("", "int *rx = malloc(4); receive(rx); *rx = 0; SEE(REG(0) && *rx);"),
    "attached later": (
        "static uint8_t rx; static struct handle h;",
        "receive(&h); h.buffer = &rx; SEE(REG(0) && rx);",
    ),
    "in a struct": ("static uint8_t rx;", "struct handle h = {&rx}; receive(&h); rx = 0; SEE(REG(0) && rx);"),
    "attached between calls": (
        "static uint8_t rx; static struct handle h;",
        "receive(&h); h.buffer = &rx; configure(1); rx = 0; SEE(REG(0) && rx);",
    ),
    "the driver's own variable": ("extern int rx;", "configure(1); rx = 0; SEE(REG(0) && rx);"),
    "a delay that feeds the watchdog": (
        "",
        "int rx; receive(&rx); rx = 0; for (int i = 0; i < 9; i++) REG(1) = 1; SEE(rx);",
    ),
    "DMA by a descriptor that moves on": (
        "static uint8_t ping, pong; static struct handle h;",
        "REG(1) = (uintptr_t)&h; h.buffer = &ping; h.buffer = &pong; SEE(ping);",
    ),
    "DMA through a handle": (
        "static uint8_t rx; static struct { volatile uintptr_t *to; uint8_t *buffer; } u = {&REG(1), &rx};",
        "*u.to = (uintptr_t)u.buffer; SEE(rx);",
    ),
    "DMA with the address in a union": (
        "static uint8_t rx;",
        "union { void *p; uint8_t b[4]; } a = {&rx}; REG(1) = a.b[0]; REG(2) = a.b[1]; SEE(rx);",
    ),
    "a callback named like the reset handler": (
        "static volatile int n; static void reset(void *p) { n = 0; }",
        "on_event(reset, 0); n = 5; SEE(!n);",
    ),
    "a callback of two vectors": (
        "static volatile int busy; void HAL_PinCallback(int n) { SEE(busy); busy = 1; busy = 0; }"
        "void A_IRQHandler(void) { configure(1); } void B_IRQHandler(void) { configure(2); }",
        "",
    ),
    "a callback that is registered twice": (
        "static volatile int busy; static void on(void *p) { SEE(busy); busy = 1; busy = 0; }",
        "on_event(on, 0); on_event(on, 0);",
    ),
    "stored through a context": (
        "extern struct handle uart; static uint8_t rx;"
        "static struct { struct handle *to; uint8_t *data; } c = {&uart, &rx};",
        "c.to->buffer = c.data; rx = 0; SEE(REG(0) && rx);",
    ),
    "stored through a driver's handle": (
        "struct handle *opened(void); static uint8_t rx;"
        "static struct { struct handle *to; uint8_t *data; } c;",
        "c.data = &rx; c.to = opened(); c.to->buffer = c.data; rx = 0; SEE(REG(0) && rx);",
    ),
    "returned by a callback": (
        "static int rx; static int *give(void) { return &rx; } void start(int *(*)(void));",
        "start(give); rx = 0; SEE(REG(0) && rx);",
    ),
    "an atomic local": ("", "_Atomic int rx; receive(&rx); rx = 0; SEE(rx);"),
    "after a sleep": ("int usleep(unsigned);", "int rx; receive(&rx); rx = 0; usleep(9); SEE(rx);"),
    "DMA by an offset": (
        "extern char ram[]; static uint8_t rx;",
        "REG(1) = (uintptr_t)&rx - (uintptr_t)ram; SEE(rx);",
    ),
    "DMA with the bytes swapped": (
        "static uint8_t rx;",
        "REG(1) = __builtin_bswap32((uintptr_t)&rx); SEE(rx);",
    ),
    "a library's callback that the program calls too": (
        "static volatile int n; void HAL_SentCallback(int size) { n = size; }",
        "HAL_SentCallback(0); SEE(n);",
    ),
    "a vector in assembly that the program calls too": (
        'static volatile int n; void serve(void) { n = 1; } __asm__(".word serve");',
        "serve(); n = 0; SEE(n);",
    ),
    "a packed read": (
        "struct __attribute__((packed)) p { uint32_t v; }; static uint32_t raw;"
        "void A_IRQHandler(void) { raw = 256; }",
        "volatile struct p *p = (void *)&raw; raw = 255; SEE(p->v == 511);",
    ),
    "in a struct by value": (
        "void start(struct handle); static uint8_t rx;",
        "start((struct handle){&rx, 9}); rx = 0; SEE(REG(0) && rx);",
    ),
    "through a table of drivers": (
        "extern void (*const driver)(void *); static int rx;",
        "driver(&rx); rx = 0; SEE(REG(0) && rx);",
    ),
    "read by a handler": (
        "static int rx; static volatile int armed; void UART_IRQHandler(void) { SEE(armed && rx); }",
        "receive(&rx); rx = 0; armed = 1;",
    ),
    "DMA": ("static uint8_t rx[4];", "REG(1) = (uintptr_t)rx; rx[0] = 0; SEE(rx[0]);"),
    "DMA to the stack": ("", "uint8_t rx[4] = {0}; REG(1) = (uintptr_t)rx; SEE(rx[3]);"),
    "DMA by descriptor": (
        "static uint8_t rx; static struct handle h = {&rx};",
        "REG(1) = (uintptr_t)&h; SEE(rx);",
    ),
    "DMA by a copied descriptor": (
        "static uint8_t rx;",
        "struct handle h = {&rx, 1}; *(volatile struct handle *)0x1000 = h; SEE(rx);",
    ),
    "DMA with the address in bytes": (
        "static uint8_t rx; static void set(uintptr_t a) { REG(1) = a & 255; REG(2) = a >> 8; }",
        "set((uintptr_t)&rx); SEE(rx);",
    ),
    "DMA that only a handler reads": (
        "static uint8_t rx; void DMA_IRQHandler(void) { SEE(rx); }",
        "REG(1) = (uintptr_t)&rx;",
    ),
    "DMA that a handler starts": (
        "static uint8_t rx; void DMA_IRQHandler(void) { REG(1) = (uintptr_t)&rx; }",
        "SEE(rx);",
    ),
    "a callback that only reads": (
        "static volatile int d = 1; static void on(void *p) { SEE(!d); }",
        "on_event(on, 0); d = 0; d = 1;",
    ),
    "a callback that writes its context": (
        "static void on(void *p) { *(volatile int *)p = 5; }",
        "int n; on_event(on, &n); n = 0; SEE(n == 5);",
    ),
}
EXACT = {
    "a listener in a structure that also has bytes": (
        "static struct { uint8_t data[4]; void (*listener)(int *); } port; static void on(int *p) {}",
        "int rx; amc_any_bytes(port.data, 4); port.listener = on; port.listener(&rx);"
        "rx = 0; SEE(REG(0) && rx);",
    ),
    "before it is handed over": ("int tx;", "tx = 1; SEE(REG(0) && tx != 1); receive(&tx);"),
    "a buffer that is filled again": (
        "static uint8_t tx[4];",
        "for (;;) { int sum = 0; for (int i = 0; i < 4; i++) tx[i] = i;"
        "for (int i = 0; i < 4; i++) sum += tx[i]; SEE(sum != 6); receive(tx); }",
    ),
    "a variable that is only public": (
        "int n; static int rx;",
        "receive(&rx); n = 0; SEE(REG(0) && rx && n);",
    ),
    "a number that lies beside a pointer": (
        "uint8_t n; static struct handle h = {&n, 9600};",
        "configure(h.baud); REG(1) = h.baud; n = 0; SEE(REG(0) && n);",
    ),
    "a volatile pointer in memory": (
        "static struct queue { int *volatile head; } q, *volatile p = &q; static int n;",
        "p->head = &n; n = 0; SEE(REG(0) && n);",
    ),
    "a length": ("uint8_t b[4], *end = b + 3;", "REG(1) = end - b; SEE(b[0]);"),
}


@pytest.mark.parametrize("case", LATE)
def test_a_late_write_or_call(analyze, case):
    assert analyze(program(*LATE[case])).outcome("seen").upper == 1


@pytest.mark.parametrize("target", [AVR, HOST])
@pytest.mark.parametrize(
    "case", ["a volatile flag", "DMA with the address in bytes", "a callback that only reads"]
)
def test_on_other_machines(analyze, case, target):
    assert analyze(program(*LATE[case]), target=target).outcome("seen").upper == 1


@pytest.mark.parametrize("case", EXACT)
def test_what_stays_exact(analyze, case):
    assert analyze(program(*EXACT[case])).outcome("seen").proved


def test_no_witness_rests_on_a_late_write_and_the_engines_agree(analyze):
    # Refinement tries every value of this input. On a register, it would use up each trial's allowance.
    text = program("int ready(void);", "int rx; if (coin_flip()) receive(&rx); rx = 0; SEE(ready() && rx);")
    options = {"models": "ready=any_int(0,1)", "trials": 100}
    python, native = (analyze(text, engine=engine, **options) for engine in ("python", "native"))
    assert (python.outcomes, python.precision) == (native.outcomes, native.precision)
    assert 30 < native.outcome("seen").may < 70
    assert (native.outcome("seen").must, native.handed_back) == (0, ())
    assert "late-write" in {loss.cause for loss in native.precision}


@pytest.mark.parametrize(("target", "handlers"), [(ARM, ["callback"]), (HOST, [])])
def test_a_plain_callback_interrupts_firmware_alone(analyze, target, handlers):
    text = program("static int n; static void on(void *p) { n = 1; }", "on_event(on, 0); n = 0; SEE(n);")
    report = analyze(text, target=target)
    assert [handler.evidence for handler in report.handlers] == handlers
    assert report.outcome("seen").proved == (not handlers)


def test_a_packed_result_is_stored_in_either_order(analyze):
    pack = "static uint16_t pack(void) { union { uint16_t w; uint8_t b[2]; } u;"
    pack += "u.b[0] = 2; u.b[1] = 1; return u.w; }"
    text = program(f"static uint16_t g; {pack} void __vector_1(void) {{ SEE(g == 256); }}", "g = pack();")
    assert analyze(text, target=AVR).outcome("seen").upper == 1


def test_a_callback_that_may_be_a_task_gets_a_warning(analyze):
    report = analyze(
        program("static int n; static void task(void *p) { for (;;) n = 1; }", "on_event(task, 0);")
    )
    assert any("task may be called from outside and never returns" in w for w in report.warnings)


@pytest.mark.parametrize(
    ("target", "declaration", "body", "nests"),
    [
        (AVR, "__attribute__((interrupt)) void on(void)", "", True),
        (AVR, "__attribute__((signal)) void on(void)", "", False),
        (AVR, "__attribute__((signal)) void on(void)", '__asm__ volatile("sei");', True),
        (AVR, "__attribute__((signal)) void on(void)", "SREG |= 0x80;", True),
        (AVR, "void sei(void); __attribute__((signal)) void on(void)", "sei();", True),
        (AVR, "__attribute__((signal)) void on(void)", "volatile uint8_t *p = &SREG; *p |= 0x80;", True),
        (AVR, "__attribute__((signal)) void on(void)", "uint8_t saved = SREG; SREG = saved;", False),
        (
            "riscv32-none-elf",
            "__attribute__((interrupt)) void on(void)",
            '__asm__("csrsi mstatus, 8");',
            True,
        ),
        (
            AVR,
            "static void set(char s) { SREG = s; } __attribute__((signal)) void on(void)",
            "set(128);",
            True,
        ),
        (
            AVR,
            "__attribute__((signal)) void on(void)",
            '__asm__("in r2,0x3f; ori r2,128; out 0x3f,r2");',
            True,
        ),
        (
            ARM,
            'void A_IRQHandler(void) __attribute__((alias("SVC_Handler"))); void SVC_Handler(void)',
            "",
            True,
        ),
        (ARM, "void A_IRQHandler(void)", '__asm__ volatile("cpsie i");', False),
        (ARM, "void on(void); void (*const vectors[])(void) = {0, 0, on, on}; void on(void)", "", True),
    ],
)
def test_a_handler_that_interrupts_itself(analyze, target, declaration, body, nests):
    handler = f"{declaration} {{ SEE(busy); busy = 1; {body} busy = 0; }}"
    text = program(f"#define SREG (*(volatile uint8_t *)0x5f)\nstatic volatile char busy; {handler}", "")
    assert analyze(text, target=target).outcome("seen").proved != nests
