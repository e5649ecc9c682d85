"""Structs that become registers, and branches that become minima."""

import pytest

import amc_ir
from amc_ir.cfg import instructions as ir
from amc_ir.cfg.points_to import instructions
from amc_ir.frontend import Build, load
from tests.cfg.wellformed import check

PAIR = """
struct pair { short low; char flag; int high; };
static struct pair make(int n) { struct pair p; p.low = n; p.flag = 1; p.high = -n; return p; }
"""


@pytest.fixture
def program(tmp_path):
    def write(before, main):
        path = tmp_path / "program.c"
        path.write_text(f"#include <amc.h>\n{before}\nint main(void) {{ {main} }}\n")
        loaded = load(Build((str(path),))).program
        check(loaded)
        return path, loaded

    return write


def kinds(loaded):
    return {type(i) for function in loaded.functions.values() for i in instructions(function)}


def outcome(path, name="seen"):
    return amc_ir.analyze(path, trials=20, jobs=1).outcome(name)


def test_a_returned_struct_keeps_the_range_of_each_member(program):
    path, loaded = program(
        PAIR,
        'struct pair p = make(amc_any_int(3, 9)); amc_event("seen", p.low > 9 || !p.flag || p.high > -3);',
    )
    assert ir.Allocate not in kinds(loaded)
    assert outcome(path).proved


def test_a_function_whose_address_is_taken_keeps_its_results(program):
    main = 'struct pair (*volatile f)(int) = make; amc_event("seen", f(4).high + make(5).low != 1);'
    path, loaded = program(PAIR, main)
    assert len(loaded.functions["make"].results) == 1
    assert outcome(path).proved


@pytest.mark.parametrize(
    ("main", "name"),
    [
        ('struct { int a, b; } s; s.a = 1; amc_event("seen", s.b == 7);', "seen"),
        ('union { int whole; char part; } u = {256}; u.part = 1; amc_event("seen", u.whole == 257);', "seen"),
        ("int row[2] = {1, 2}; return *(row + 2);", "invalid-memory-access"),
        ('for (int i = 0; i < 2; i++) { int r[2]; if (i) amc_event("seen", r[1]); r[1] = 0; }', "seen"),
    ],
)
def test_what_members_cannot_say_stays_in_memory(program, main, name):
    path, loaded = program("", main)
    assert ir.Allocate in kinds(loaded)
    assert outcome(path, name).upper == 1


@pytest.mark.parametrize("type", ["int", "unsigned"])
@pytest.mark.parametrize("test", ["<", "<=", ">", ">="])
def test_a_choice_between_the_operands_of_a_test(program, type, test):
    chooser = f"static void order({type} a, {type} b, {type} *out) {{ {type} c = a {test} b ? a : b;"
    chooser += f" if (a {test} b) a = b; else b = a; out[0] = c; out[1] = a; }}"
    less = type == "int" if "<" in test else type != "int"
    main = f'{type} out[2]; order(-1, 2, out); amc_event("seen", out[0] != ({type}){-1 if less else 2}'
    path, loaded = program(chooser, f"{main} || out[1] != ({type}){2 if less else -1});")
    ops = {i.op for f in loaded.functions.values() for i in instructions(f) if isinstance(i, ir.Binary)}
    assert {"s" if type == "int" else "u"} == {op[0] for op in ops if op[1:] in ("min", "max")}
    assert outcome(path).proved
