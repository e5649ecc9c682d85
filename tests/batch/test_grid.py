"""Reading the values of --sweep."""

import random

import pytest

from amc_ir import UsageError, grid
from amc_ir.frontend.compile.flags import macro_argument


@pytest.mark.parametrize(
    ("given", "values"),
    [
        ("N=1, 2,4", ("1", "2", "4")),
        ("N=-1..2,8", ("-1", "0", "1", "2", "8")),
        ("N=MAX(1,2),{3,(4,5)},a[1,2]", ("MAX(1,2)", "{3,(4,5)}", "a[1,2]")),
        (r"""N="a,\",(",',',x==1""", (r'"a,\",("', "','", "x==1")),
        ({"N": "1,2"}, ("1", "2")),
        ({"N": range(2)}, ("0", "1")),
        ({"N": [0.5, 1e-9, True, "f(1,2)"]}, ("0.5", "1e-09", "1", "f(1,2)")),
        ({"N": 3}, ("3",)),
    ],
)
def test_values(given, values):
    assert grid.parse(given) == {"N": values}


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("N", "has no values"),
        ("N= ", "has no values"),
        ({"N": []}, "has no values"),
        ("=1", "not the name of a macro"),
        ("2N=1", "not the name of a macro"),
        ("F(x)=1", "not the name of a macro"),
        (["N=1", "N=2"], "N is given twice"),
        ("N=1..3,2", "value 2 is given twice"),
        ("N=1,,2", "a value is empty"),
        ("N=f(1,2", r"lacks a \)"),
        ("N=(1]", "has no partner"),
        ('N="a', "has no partner"),
        ("N=1\n2", "on one line"),
        ("N=4..1", "is empty"),
        ("N=0.1..0.5", "two whole decimal numbers"),
        ("N=1..99999999999999", "over 1,000 values"),
        (["A=1..40", "B=1..40"], "1,600 points"),
        ("N=" + "1" * 2000, "over 1,000 characters"),
        ("N=" + "(" * 200_000, "over 100,000 characters"),
        ({"N": ["1,2"]}, "several values"),
        ({"N": [float("nan")]}, "finite number"),
        ({"N": [[1]]}, "finite number"),
        (3, "takes MACRO=VALUES"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_mistakes(given, message):
    with pytest.raises(UsageError, match=message):
        grid.parse(given)


def test_numbers_are_read_as_c_reads_them():
    values = {"010": 8, "0x10": 16, "0b11": 3, "4UL": 4, "(-2)": -2, "1e-3": 0.001, ".5f": 0.5, "0": 0}
    assert grid.numbers_of(values) == values
    for other in "1e999", "inf", "1+1", "(1)+(2)", "08", "9" * 400:
        assert grid.numbers_of(["1", other]) is None


def test_any_text_gives_values_that_clang_takes_or_a_usage_error():
    rng, parsed = random.Random(0), 0
    pieces = [*"1209,,,,(){}[]\"'\\=-. xe\n\0é", "..", "0x", "(1,2)", '","']
    for _ in range(4000):
        try:
            found = grid.parse("N=" + "".join(rng.choices(pieces, k=rng.randrange(7))))
        except UsageError:
            continue
        parsed += 1
        assert grid.parse(found) == found == grid.parse("N=" + ",".join(found["N"]))
        assert all(macro_argument("-D", f"N={value}") for value in found["N"])
        assert len(grid.numbers_of(found["N"]) or found["N"]) == len(found["N"])
    assert parsed > 200
