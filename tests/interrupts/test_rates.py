"""Firmware's idioms under handlers with rates. Each `twin` event has the truth, trial by trial."""

import pytest

from amc_ir.options import Options
from amc_ir.study import Study


def counts(report, name):
    return report.outcome(name).must, report.outcome(name).may


@pytest.mark.parametrize("engine", ["python", "native"])
def test_a_loop_that_polls_cannot_idle_until_a_draw_suits_it(analyze, engine):
    source = """
        void kick(void);
        static volatile int due;
        void timer(void) { due = 1; }
        static int noise(void) { return amc_bernoulli(0.1); }
        static void step(void) { if (due) { due = 0; amc_event("noisy", noise()); amc_tick(); } }
        int main(void) { for (;;) kick(), step(); }"""
    report = analyze(source, interrupts=["timer=1"], horizon=3, trials=60, engine=engine)
    must, may = counts(report, "noisy")
    assert 6 < must == may < 28  # 27%


TIME = """
    static volatile uint16_t ms = 0x00FE;
    void timer(void) { ms++; }
    int main(void) {
      for (uint16_t last = 0x00FE;; amc_tick()) {
        %s
        amc_event("leaps", (uint16_t)(now - last) > 2);
        last = now;
      }
    }"""
SAVED = 'uint8_t s = *(volatile uint8_t *)0x5F; asm volatile("cli"); %s *(volatile uint8_t *)0x5F = s;'


@pytest.mark.parametrize(
    ("target", "read", "expected"),
    [
        ("avr", "uint16_t now = ms;", (20, 20)),
        ("avr", SAVED % "uint16_t now = ms;", (0, 0)),
        ("thumbv7m-none-eabi", "uint16_t now = ms;", (0, 0)),
    ],
)
def test_a_counter_is_torn_only_where_the_machine_takes_two_steps(analyze, target, read, expected):
    report = analyze(TIME % read, interrupts=["timer=1"], horizon=4, target=target)
    assert counts(report, "leaps") == expected


@pytest.mark.parametrize(
    ("update", "is_lost"),
    [("jobs = jobs - 1", True), ("__atomic_fetch_sub(&jobs, 1, __ATOMIC_RELAXED)", False)],
)
def test_an_atomic_update_loses_nothing(analyze, update, is_lost):
    source = f"""
        static volatile int jobs = 1;
        void post(void) {{ jobs++; }}
        int main(void) {{ {update}; amc_tick(); amc_event("lost", jobs == 0); }}"""
    assert counts(analyze(source, interrupts=["post=1"]), "lost") == (20 * is_lost,) * 2


@pytest.mark.parametrize("copy", ["mine = shared", "memcpy(&mine, &shared, sizeof mine)"])
def test_a_copy_of_a_struct_is_torn(analyze, copy):
    source = f"""
        static struct pair {{ uint32_t x, y; }} shared;
        void move(void) {{ shared.x += 0x101, shared.y += 0x101; }}
        int main(void) {{
          struct pair mine;
          {copy};
          amc_event("behind", mine.x < mine.y), amc_event("ahead", mine.x > mine.y);
          amc_event("cut", mine.x == 0x100), amc_event("junk", mine.x > 0x101 || mine.y & 2);
        }}"""
    report = analyze(source, interrupts=["move=1"], effort=1)
    assert [counts(report, name) for name in ("behind", "ahead", "cut", "junk")] == [
        (20, 20),
        (0, 20),
        (0, 20),
        (0, 0),
    ]


def test_a_handler_has_its_draw_wherever_it_runs(analyze):
    """It may even run in the next tick, if this one ends with interrupts disabled."""
    source = """
        static volatile int runs, seen;
        void sample(void) { int x = amc_bernoulli(0.3); if (!runs++) amc_event("first", x), seen = x; }
        int main(void) {
          for (;;) {
            if (seen) {}
            amc_interrupts(0);
            if (amc_any_int(0, 1)) amc_tick(); else amc_tick();
            amc_interrupts(1);
          }
        }"""
    must, may = counts(analyze(source, interrupts=["sample=1"], horizon=2, trials=40, effort=1), "first")
    assert 4 < must == may < 20


def test_the_arrivals_of_a_tick_are_the_same_at_whichever_call_it_begins(analyze):
    source = """
        static volatile int arrived;
        void edge(void) { arrived = 1; }
        static void one(void) { amc_tick(); }
        int main(void) {
          amc_interrupts(0), amc_tick(), amc_interrupts(1);
          arrived = 0;
          if (amc_any_int(0, 1)) one(), amc_tick(), amc_event("here", arrived);
          else amc_tick(), one(), amc_event("there", arrived);
        }"""
    report = analyze(source, interrupts=["edge=bernoulli(0.3)"], trials=30)
    assert 0 < report.outcome("here").may == report.outcome("there").may < 30


def test_outside_code_may_write_after_a_strike(analyze):
    source = """
        void work(void);
        volatile int level;
        static volatile int done;
        void reset(void) { amc_event("dirty", done == 1 && level); level = 0; done++; }
        int main(void) { work(); }"""
    assert analyze(source, interrupts=["reset=2"], effort=1).outcome("dirty").may


def test_a_handler_without_a_rate_runs_within_one_that_has_one(analyze):
    source = """
        static volatile int step;
        void slow(void) { step = 1; step = 0; }
        void fast(void) { amc_event("halfway", step); amc_event("never", step > 1); }
        int main(void) { for (;;) amc_tick(); }"""
    report = analyze(source, interrupts=["slow=bernoulli(0.25)", "fast"], horizon=1, effort=1)
    assert 0 < report.outcome("halfway").may < 20
    assert not report.outcome("never").may


def test_what_precedes_the_main_loop_does_not_repeat_it(tmp_path):
    source = """
        static volatile int count;
        void edge(void) { count++; }
        static void forever(int *limit) {
          for (;;) amc_event("many", count > *limit), count = 0, amc_tick();
        }
        int main(void) { int limit = 1 + coin_flip(); %s forever(&limit); }"""

    def steps(start):
        (file := tmp_path / "start.c").write_text("#include <amc.h>\n" + source % start)
        study = Study(Options(files=(str(file),), interrupts=("edge=1",), horizon=60, trials=2, jobs=1))
        return study.sample(None)[1].tally.profile.counts["forward steps"]

    assert steps("count = 0;" * 6) < 1.2 * steps("")


def test_many_arrivals_in_a_tick_stay_exact(analyze):
    """There are too many placements to take one by one, and few states."""
    source = """
        static volatile uint8_t ring[16], head, tail;
        void receive(void) {
          amc_event("full", (uint8_t)(head - tail) == LIMIT);
          ring[head % 16] = 1, head++;
        }
        int main(void) {
          for (;; amc_tick())
            while (tail != head) amc_event("stale", !ring[tail % 16]), ring[tail % 16] = 0, tail++;
        }"""
    for limit, expected in (9, (20, 20)), (10, (0, 0)):
        report = analyze(
            source, interrupts=["receive=5"], horizon=3, defines=[f"LIMIT={limit}"], engine="native"
        )
        assert (counts(report, "full"), counts(report, "stale")) == (expected, (0, 0))
        assert not report.precision


def test_too_many_placements_are_merged_and_named(analyze):
    source = """
        static volatile unsigned step, trace;
        void mark(void) { trace = trace * 31 + step; }
        int main(void) {
          for (;; amc_tick()) {
            for (step = 0; step < 40; step++) {}
            amc_event("odd", trace == 3);
          }
        }"""
    report = analyze(source, interrupts=["mark=1"], horizon=2, refine=False, engine="native")
    assert report.outcome("odd").may
    assert "placements" in {loss.cause for loss in report.precision}


@pytest.mark.parametrize("engine", ["python", "native"])
def test_a_handler_that_draws_returns_to_where_it_struck(analyze, engine):
    """Within it, the states of two placements differ in nothing else."""
    source = """
        static volatile int level, other, seen;
        void set(void) { coin_flip(), other = 1, other = 0, level = 1; }
        void watch(void) { if (other) seen = 1; }
        int main(void) {
          if (level) return 0;
          if (level) amc_event("late", seen);
        }"""
    report = analyze(source, interrupts=["set=1", "watch=1"], trials=2, engine=engine, refine=False)
    assert counts(report, "late") == (2, 2)


@pytest.mark.parametrize("engine", ["python", "native"])
def test_states_stay_apart_from_one_loop_that_ticks_to_the_next(analyze, engine):
    source = """
        static volatile uint8_t head, count;
        static uint8_t tail;
        void receive(void) { head++, count++; }
        static void serve(void) { amc_interrupts(0), tail += count, count = 0, amc_interrupts(1); }
        static void delay(int ticks) { while (ticks--) serve(), amc_tick(); }
        int main(void) {
          delay(2);
          for (;;) {
            for (int i = 0; i < 2; i++) delay(1 + i);
            amc_interrupts(0), amc_event("astray", (uint8_t)(tail + count) != head), amc_interrupts(1);
            amc_event("noisy", amc_bernoulli(0.3));
          }
        }"""
    report = analyze(source, interrupts=["receive=1"], horizon=9, trials=12, engine=engine, refine=False)
    must, may = counts(report, "noisy")
    assert 0 < must == may < 12
    assert counts(report, "astray") == (0, 0)


@pytest.mark.parametrize("engine", ["python", "native"])
@pytest.mark.parametrize(
    "loop", ["while (!READY) amc_tick(); serve(); amc_tick();", "if (READY) serve(), amc_tick();"]
)
def test_the_inputs_may_decide_when_to_tick(analyze, engine, loop):
    source = f"""
        #define READY (*(volatile uint32_t *)0x40000000 & 1)
        static volatile uint8_t count;
        void edge(void) {{ amc_event("third", ++count == 3); }}
        static void serve(void) {{ amc_event("seen", count > 2); }}
        int main(void) {{ for (;;) {{ {loop} }} }}"""
    report = analyze(source, interrupts=["edge=bernoulli(0.4)"], horizon=5, trials=16, engine=engine)
    assert 0 < report.outcome("third").may < 16
    assert counts(report, "third") == counts(report, "seen") == (report.outcome("third").may,) * 2


CONVERTER = """
    static volatile int go = 1, other;
    static int low(void) {
      while (!(*(volatile uint32_t *)0x40012400 & 2)) {}
      return amc_bernoulli(0.3);
    }
    void handler(void) { %s }
    int main(void) { for (;;) if (go) { %s; amc_tick(); } }"""


@pytest.mark.parametrize(
    ("handler", "main", "chance"),
    [
        ("other = low();", 'amc_event("low", low())', 0.3),
        ('amc_event("low", low());', "other = low()", 0.3),
        ("go = 1;", 'if (amc_any_int(0, 1)) amc_event("low", low()); else amc_event("low", low())', 0.51),
    ],
)
def test_each_call_chain_has_its_own_draws_in_a_loop_that_polls(analyze, handler, main, chance):
    options = {"interrupts": ["handler=1"], "horizon": 1, "trials": 1000, "engine": "native", "refine": False}
    assert analyze(CONVERTER % (handler, main), **options).outcome("low").may == pytest.approx(
        1000 * chance, abs=60
    )


def test_the_avr_runs_one_instruction_after_it_has_enabled_interrupts(analyze):
    source = """
        static volatile uint8_t arrived;
        void edge(void) { arrived = 1; }
        int main(void) { amc_interrupts(0), amc_tick(), amc_interrupts(1), amc_event("early", !arrived); }"""
    for target, expected in ("avr", (0, 20)), ("thumbv7m-none-eabi", (0, 0)):
        assert counts(analyze(source, interrupts=["edge=1"], target=target, effort=1), "early") == expected


def test_a_draw_behind_a_pointer_belongs_to_its_tick(analyze):
    source = """
        static volatile int count;
        void timer(void) { count++; }
        static int noise(void) { return amc_bernoulli(0.1); }
        static struct { int (*read)(void); } driver = {noise};
        int main(void) {
          for (;;) if (*(volatile int *)0x40000000 & 1) amc_event("noisy", driver.read()), amc_tick();
        }"""
    must, may = counts(analyze(source, interrupts=["timer=1"], horizon=1, trials=100), "noisy")
    assert 2 < must == may < 20
