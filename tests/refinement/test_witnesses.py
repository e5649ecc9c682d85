"""Witnesses are compiled with their programs and run, and the outcome must show."""

import signal
import sys

import pytest

from amc_ir.reports.witness import file_name

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the compiled runs are ELF libraries")


PROGRAMS = {
    "each law": (
        """int a = coin_flip(), b = amc_bernoulli(0.7), c = amc_uniform_int(-9, -2);
        double u = uniform(), v = amc_uniform(5, 6), n = amc_normal(-10, 2), x = amc_exponential(0.1);
        amc_event("e", a && b && c < -3 && u > 0.2 && v > 5.1 && n < -9 && x > 2);""",
        "",
    ),
    "generators": (
        """srand(1);
        amc_event("e", rand() % 2 && random() % 2 && drand48() > 0.3 && mrand48() < 0);""",
        "",
    ),
    "inputs in a loop": (
        """int sum = 0;
        for (int i = 0; i < 2; i++) sum = 10 * sum + amc_any_int(0, 8) + coin_flip();
        know(sum > 0);
        double x = amc_any_double(-1, 1);
        amc_event("e", sum == 39 && x * 3 == 1);""",
        "",
    ),
    "extreme values": (
        """double x = amc_any_double(-INFINITY, 0), zero = amc_any_double(0, 0);
        amc_event("e", amc_any_int(INT_MIN, 0) == INT_MIN && isinf(x) && 1 / zero < 0);""",
        "",
    ),
    "outside functions": (
        'start(3); amc_event("e", level() == 200 && offset(1) == -77 && gain() == 0.25f);',
        "void start(int); unsigned char level(void); short offset(int); float gain(void);",
    ),
    "bytes": (
        """struct { int n; char tag[4]; } packet;
        unsigned char more[3];
        amc_any_bytes(&packet, sizeof packet);
        amc_any_bytes(more, sizeof more);
        amc_event("e", packet.n == -123456 && packet.tag[2] == 'x' && more[1] == 200);""",
        "",
    ),
}


@pytest.mark.parametrize(("body", "declarations"), PROGRAMS.values(), ids=PROGRAMS)
def test_a_replay_reaches_the_event(witnessed, body, declarations):
    report, replay = witnessed(body, declarations)
    assert report.outcome("e").witness.caveats == ()
    assert replay("e").stderr == "reached e\n"


def test_models_and_reached_functions(witnessed):
    report, replay = witnessed(
        "if (adc() > 600 && trim() == -3 && noise() < 0) trip();",
        "int adc(void); signed char trim(void); float noise(void); void trip(void);",
        models=["adc=uniform_int(0,1023)", "trim=any_int(-8,8)", "noise=normal(0,1)"],
        reach=["trip"],
    )
    steps = report.outcome("trip").witness.steps
    assert [(s.kind, s.name) for s in steps] == [("draw", "adc"), ("input", "trim"), ("draw", "noise")]
    assert replay("trip").stderr == "reached trip\n"


def test_the_verifier_conventions(witnessed):
    kinds = {"uint": "unsigned", "bool": "_Bool", "uchar": "unsigned char", "double": "double"}
    declarations = "".join(f"{type} __VERIFIER_nondet_{kind}(void);" for kind, type in kinds.items())
    _, replay = witnessed(
        """unsigned x = __VERIFIER_nondet_uint();
        __VERIFIER_assume(x > 4000000000u);
        double d = __VERIFIER_nondet_double();
        if (__VERIFIER_nondet_bool() && __VERIFIER_nondet_uchar() == 250 && d != d) reach_error();""",
        f"{declarations} void __VERIFIER_assume(int), reach_error(void);",
    )
    done = replay("assert")
    assert (done.returncode, done.stderr) == (-signal.SIGABRT, "reached assert\n")


def test_a_failed_assertion_and_an_exit_status(witnessed):
    _, replay = witnessed(
        "int x = amc_any_int(0, 999) + coin_flip(); assert(x != 617); if (x == 9) return 3;"
    )
    failed = replay("assert")
    assert failed.returncode == -signal.SIGABRT and "x != 617" in failed.stderr
    assert replay("nonzero-exit").returncode == 3


def test_events_with_odd_names(witnessed, tmp_path):
    names = ["../up", "100%s */", 'say "hi"', "débit élevé", "x" * 300]
    literals = (name.replace('"', '\\"') for name in names)
    events = "".join(f'amc_event("{literal}", x == {n});' for n, literal in enumerate(literals))
    _, replay = witnessed(f"int x = amc_any_int(0, 9); {events}")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["program.c", "witnesses"]
    for name in names:
        assert replay(name).stderr == f"reached {name}\n"


@pytest.mark.parametrize(("declaration", "use"), [("int level", "level"), ("int level[2]", "level[1]")])
def test_a_witness_says_that_it_rests_on_an_unassigned_variable(witnessed, tmp_path, declaration, use):
    report, _ = witnessed(f'{declaration}; amc_event("e", {use} == 42); amc_event("other", coin_flip());')
    (caveat,) = report.outcome("e").witness.caveats
    assert "cannot set: the unassigned level" in caveat
    assert "the unassigned level" in (tmp_path / "witnesses" / "e.c").read_text("utf-8")
    assert report.outcome("other").witness.caveats == ()


def test_two_outcomes_never_share_a_file():
    for names in ("x" * 200 + "plumless", "x" * 200 + "buckeroo"), ("Lost", "lost"):
        assert len({file_name(name, names).casefold() for name in names}) == 2
