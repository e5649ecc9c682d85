"""Each normalising pass, by the shape that it leaves. `load_c` also checks SSA form, types and liveness."""

import pytest

from amc_ir.cfg import instructions as ir
from amc_ir.cfg.draft import Draft, DraftProgram
from amc_ir.cfg.normal import normalise
from amc_ir.cfg.normal.tidy import merge_returns, tidy
from amc_ir.cfg.program import Symbol, Target
from tests.cfg.wellformed import check

TARGET = Target("x86_64-linux-gnu", 64, big_endian=False)
INT = ir.integer(32)


def every(function, kind):
    steps = (step for block in function.blocks for step in (*block.instructions, block.terminator))
    return [step for step in steps if isinstance(step, kind)]


def guard_of(function, kind):
    """The guards of all tests of one kind, each as the kinds of its definitions."""
    return [
        [type(definition) for definition in guard]
        for (node, index), guard in function.guards.items()
        if isinstance((*function.blocks[node].instructions, function.blocks[node].terminator)[index], kind)
    ]


@pytest.fixture
def main(load_c):
    return lambda body, above="": load_c(f"{above}\nint main(void) {{ {body} }}").functions["main"]


def normalised(*drafts):
    program = normalise(DraftProgram(TARGET, functions={d.name: d for d in drafts}), drafts[0].name)
    check(program)
    return program


def test_tidy_fuses_straight_runs_and_drops_dead_blocks():
    draft = Draft("f", TARGET)
    dead, second = draft.block(), draft.block()
    draft.input(INT, "first")
    draft.jump(second)
    for draft.node in dead, second:
        draft.input(INT, f"block {draft.node}")
        draft.end(ir.Return(()))
    tidy(draft)
    assert [[i.name for i in block.instructions] for block in draft.blocks] == [["first", "block 2"]]


def test_returns_merge_into_a_phi():
    draft = Draft("f", TARGET)
    draft.results = [INT]
    ways = draft.block(), draft.block()
    draft.branch(draft.input(ir.BOOL, "choice"), *ways)
    for draft.node in ways:
        draft.end(ir.Return((draft.constant(INT, 10 * draft.node),)))
    merge_returns(draft)
    function = normalised(draft).functions["f"]
    assert function.blocks[-1].terminator.values == function.blocks[-1].phis
    assert {function.slots[jump.edge.arguments[0]].constant for jump in every(function, ir.Jump)} == {10, 20}


def test_an_unassigned_variable_is_one_input(main):
    function = main("int x; return x - x;")
    (unknown,), (difference,) = every(function, ir.Input), every(function, ir.Binary)
    assert (unknown.name, unknown.unassigned) == ("x", True)
    assert difference.left == difference.right == unknown.dest
    assert not every(function, ir.Allocate | ir.Load | ir.Store)


def test_a_variable_is_unassigned_again_in_each_round(main):
    function = main("for (int i = 0; i < 2; i++) { int x; know(x); x = 0; }")
    (loop,) = function.order.loops
    unknown = [n for n, b in enumerate(function.blocks) for i in b.instructions if isinstance(i, ir.Input)]
    assert len(unknown) == 1
    assert unknown[0] in loop


@pytest.mark.parametrize(
    "use", ["keep = &x;", "*(char *)&x = 1;", "*(float *)&x = 1;", "(&x)[1] = 1;", "amc_any_bytes(&x, 4);"]
)
def test_a_variable_that_is_more_than_read_and_written_stays_in_memory(main, use):
    function = main(f"int x = 0, y = 0; {use} return x + y;", "int *keep;")
    assert [allocate.name for allocate in every(function, ir.Allocate)] == ["x"]


def test_an_access_beyond_a_variable_is_kept_for_its_fault(main):
    assert every(main("char c; *(int *)&c = 1;"), ir.Store)


def test_a_block_is_made_unassigned_again_only_where_it_may_have_been_written(main):
    function = main("int a[9]; a[0] = 1; while (a[0]--) { int b[9]; b[1] = 2; }")
    assert [havoc.name for havoc in every(function, ir.Havoc)] == ["b"]


def test_a_swap_passes_the_phis_crosswise(main):
    function = main("int a = 1, b = 2; while (coin_flip()) { int t = a; a = b; b = t; } return a;")
    (loop,) = function.order.loops
    assert function.blocks[loop.end - 1].terminator.edge.arguments == function.blocks[loop.start].phis[::-1]
    assert len(function.blocks[loop.start].phis) == 2


def test_dead_code_goes_unless_it_may_fault_or_is_a_draw(main):
    function = main(
        "int x = coin_flip(); unsigned a = x * 3u, b = 5 / x, c = x + 1, d = *p; uniform();", "int *p;"
    )
    assert [binary.op for binary in every(function, ir.Binary)] == ["sdiv", "add"]
    assert len(every(function, ir.Load)) == len(every(function, ir.Draw)) == 2


def test_a_conjunction_is_tested_before_its_ways_merge(main):
    function = main("int a, b, c; know(a > 0 && (b > 0 || c > 0));")
    assert not any(block.phis for block in function.blocks)
    assert [ir.Compare] in guard_of(function, ir.Assume)


def test_a_loop_bound_is_not_hidden_by_a_flag(main):
    function = main("int flag; for (int i = 0; i < 9 && flag; i++) coin_flip();")
    assert guard_of(function, ir.Branch) == [[ir.Compare], [ir.Compare]]
    assert len(list(function.order.all_loops())) == 1


def test_threading_copies_no_draw(main):
    function = main("int a, b; know((a && b) + coin_flip());")
    assert len(every(function, ir.Draw)) == 1


def test_a_guard_follows_a_load_only_while_memory_is_unchanged(main):
    assert guard_of(main("int x = g; know(x);", "int g;"), ir.Assume) == [[ir.Compare, ir.Load]]
    assert guard_of(main("int x = g; g = 1; know(x);", "int g;"), ir.Assume) == [[ir.Compare]]


def test_inlined_draws_get_sites_of_their_own(load_c):
    program = load_c("int flip(void) { return coin_flip(); }\nint main(void) { return flip() + flip(); }")
    draws = every(program.functions["main"], ir.Draw)
    assert len({draw.site for draw in draws}) == 2
    assert [draw.at.line for draw in draws] == [1, 1]
    assert "flip" not in program.functions


def test_an_inlined_function_stays_if_its_address_is_taken(load_c):
    program = load_c("int one(void) { return 1; } int (*p)(void) = one; int main(void) { return one(); }")
    assert not every(program.functions["main"], ir.Call)
    assert "one" in program.functions


@pytest.mark.parametrize(
    "body", ["return n ? f(n - 1) : 0;", "while (n) n--; return n;", "int a[2] = {0}; return a[n];"]
)
def test_recursion_loops_and_frames_are_not_inlined(main, body):
    function = main("return f(1);", f"int f(int n) {{ {body} }}")
    assert [function.slots[call.callee].constant for call in every(function, ir.Call)] == [Symbol("f")]


def test_a_chain_of_doubling_calls_does_not_explode(load_c):
    chain = "".join(f"int f{n + 1}(int x) {{ return f{n}(f{n}(x)); }}" for n in range(60))
    program = load_c(f"int f0(int x) {{ return x; }} {chain} int main(void) {{ return f60(0); }}")
    assert sum(len(function.slots) for function in program.functions.values()) < 2000


def test_a_long_jump_makes_a_loop(main):
    function = main(
        "setjmp(b); if (coin_flip()) back();",
        "#include <setjmp.h>\njmp_buf b; void back(void) { longjmp(b, 1); }",
    )
    (loop,) = function.order.loops
    assert any(
        isinstance(i, ir.Draw) for n in range(loop.start, loop.end) for i in function.blocks[n].instructions
    )


def test_branches_may_nest_deeper_than_the_stack():
    draft = Draft("f", TARGET)
    draft.results = [INT]
    count, done = draft.register(INT), draft.block()
    for depth in range(1500):
        deeper = draft.block()
        draft.emit(ir.Move(count, draft.constant(INT, depth)))
        draft.branch(draft.input(ir.BOOL, "choice"), deeper, done)
        draft.node = deeper
    draft.jump(done)
    draft.node = done
    draft.end(ir.Return((count,)))
    assert [len(block.phis) for block in normalised(draft).functions["f"].blocks if block.phis] == [1]
