from dataclasses import dataclass

from amc_ir.cfg import operands
from amc_ir.cfg.instructions import Located, Reg


@dataclass(frozen=True, slots=True)
class Exchange(Located):
    dest: Reg
    cell: Reg
    offered: tuple[Reg, ...]
    fallback: Reg | None
    width: int


def test_a_new_instruction_may_name_its_operands_as_it_likes(monkeypatch):
    monkeypatch.setitem(operands._SHAPES, Exchange, operands._shape(Exchange))
    exchange = Exchange(1, 2, (3, 4), 5, 32)
    assert (operands.written(exchange), operands.read(exchange)) == ((1,), [2, 3, 4, 5])
    renamed = operands.rename(exchange, lambda reg: reg + 10, lambda reg: reg + 20)
    assert renamed == Exchange(21, 12, (13, 14), 15, 32)
