"""`--interrupt NAME=RATE`, as far as the program that is loaded."""

import pytest

from amc_ir import UsageError
from amc_ir.cfg.timing import Rate
from amc_ir.frontend.handlers.requests import MAX_ARRIVALS, parse_requests, show_rate
from amc_ir.frontend.models.notation import MAX_OPTION_CHARACTERS
from tests.domains.fuzzing import fuzz


@pytest.mark.parametrize(
    ("text", "rate"),
    [
        ("bernoulli(5%)", Rate("bernoulli", (0.05,))),
        (" amc_bernoulli( 1e-15 ) ", Rate("bernoulli", (1e-15,))),
        ("poisson(0.5)", Rate("poisson", (0.5,))),
        ("any_int(0, 3)", Rate("any_int", (0, 3))),
        ("1,000", Rate("any_int", (1000, 1000))),
    ],
)
def test_rates(text, rate):
    assert parse_requests([f"isr={text}"]) == (("isr",), (), {"isr": rate})


@pytest.mark.parametrize("text", ["0", "0.0", "-0", "bernoulli(0%)", "poisson(0)", "any_int(0,0)"])
def test_no_arrivals_is_never(text):
    assert parse_requests(["isr=2", f"isr={text}"]) == ((), ("isr",), {})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("often", "a whole number; 0 is never"),
        ("", "a whole number; 0 is never"),
        ("0.5", r"poisson\(0.5\) for that mean, or bernoulli\(0.5\)"),
        ("-1", "negative"),
        ("poisson(-1)", "negative"),
        ("any_int(-1,1)", "negative"),
        ("any_int(2,1)", "empty"),
        ("bernoulli(5)", "between 0 and 1"),
        ("poison(1)", "did you mean poisson"),
        ("normal(1,2)", "not one of"),
        ("poisson(nan)", "finite"),
        ("poisson(1e-400)", "too small"),
        ("poisson(1001)", "limit is 1,000"),
        ("1e999", "limit is 1,000"),
        ("1" * MAX_OPTION_CHARACTERS, "limit is 4,000"),
    ],
    ids=lambda text: text[:20],
)
def test_rates_that_make_no_sense(text, message):
    with pytest.raises(UsageError, match=message):
        parse_requests([f"isr={text}"])


@fuzz(2000)
def test_any_option_is_read_or_refused(rng):
    words = ["poisson(", "bernoulli(", "any_int(", ")", ")", "inf", "e", *"a= ,.-%\n00119"]
    option = rng.choice(["isr=", "isr", ""]) + "".join(rng.choices(words, k=rng.randrange(6)))
    try:
        requests = parse_requests([option])
    except UsageError:
        return
    assert [*requests.added, *requests.ruled_out] == [option.partition("=")[0].strip()]
    for name, rate in requests.rates.items():
        assert 0 <= rate.parameters[0] <= rate.parameters[-1] <= MAX_ARRIVALS
        assert parse_requests([f"{name}={show_rate(rate)}"]) == requests


def test_a_rate_must_speak_for_every_vector_of_its_function(analyze):
    source = """
    static volatile int n;
    void serve(void) { n = 1; }
    void UART0_IRQHandler(void) __attribute__((alias("serve")));
    void UART1_IRQHandler(void) __attribute__((alias("serve")));
    int main(void) { return n; }"""
    with pytest.raises(UsageError, match=r"UART1_IRQHandler is the same function.* under the name serve"):
        analyze(source, interrupts="UART0_IRQHandler=1")
    for options in (["serve=2"], ["UART0_IRQHandler=1", "UART1_IRQHandler=0"]):
        assert [handler.name for handler in analyze(source, interrupts=options).handlers] == ["serve"]
