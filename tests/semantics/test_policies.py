"""The iterator under policies of the tests' own: partitions, and suspension at an input."""

import pytest

from amc_ir.cfg.instructions import Input
from amc_ir.cfg.iterator import Iterator
from amc_ir.frontend import Build, load
from amc_ir.semantics.analyzer import Analyzer, program_body
from amc_ir.semantics.budget import Budget
from amc_ir.semantics.context import Pass, Policy
from amc_ir.semantics.state import State


@pytest.fixture
def analyzer_of(tmp_path):
    def analyzer_of(text):
        (path := tmp_path / "program.c").write_text(f"#include <amc.h>\n{text}")
        return Analyzer(load(Build((str(path),))).program)

    return analyzer_of


def by_mode(routine, node, state):
    memory = state.memory
    mode = memory.blocks[routine.code.statics.names["mode"]].contents.read(0, 4, False, memory.reading)
    return (mode,) if mode in (0, 1) else ()


# The call is too long to be inlined, and the level says which mode it chose.
CHOOSE = """
int mode, level;
void choose(void) {
  int scratch[2] = {0};
  if (amc_any_int(0, 1)) mode = 1, level = 10 + scratch[mode]; else mode = 0, level = 20;
}
#define CHECK amc_event("mixed", mode == 1 && level != 10)
"""


@pytest.mark.parametrize("unroll", [None, 0])
@pytest.mark.parametrize(
    "body", ["choose(); CHECK;", "choose(); while (amc_any_int(0, 1)) { CHECK; choose(); } CHECK;"]
)
def test_partitions_keep_states_apart_through_calls_and_fixpoints(analyzer_of, body, unroll):
    analyzer = analyzer_of(f'{CHOOSE}int main(void) {{ {body} amc_event("high", level == 20); }}')

    def outcomes(policy):
        verdict = analyzer.complete(Pass(analyzer.code, Budget(unroll=unroll), policy))
        assert "high" not in verdict.must
        return {site.outcome for site in verdict.may}

    assert outcomes(Policy()) == {"mixed", "high", "exit"}
    assert outcomes(Policy(partition=by_mode)) == {"high", "exit"}


def test_a_pass_is_forked_at_each_input(analyzer_of):
    """Trying every value so finds the two runs that intervals cannot tell from the others."""
    analyzer = analyzer_of(
        "int digit(void) { int d[1] = {amc_any_int(0, 2)}; return *d; }\n"
        "int main(void) {\n  int n = 0;\n  for (int i = 0; i < 2; i++) n = 3 * n + digit();\n"
        '  amc_event("square", n * n == 4 * n);\n}'
    )
    run = Pass(analyzer.code, Budget(), Policy(suspends_at=(Input,)))

    def explore(iterator, place, digits):
        if place is None:
            yield from [digits] * ("square" in run.found.must)
            run.found.must.clear()
            return
        function = iterator.stack[-1].flow.routine.function
        input = function.blocks[place.node].instructions[place.position - 1]
        for digit in range(3) if input.bounds else [None]:
            fork, state = iterator.fork(State.fork), place.state.fork()
            if input.bounds:
                state.regs[input.dest] = digit
            more = (digit,) if input.bounds else ()
            yield from explore(fork, fork.resume(place._replace(state=state)), digits + more)

    iterator = Iterator([program_body(run)])
    assert list(explore(iterator, iterator.run(), ())) == [(0, 0), (1, 1)]
