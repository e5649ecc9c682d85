"""What the runtime has no rule for, the interpreter computes: one instruction, and the kernel goes on.

A question and its answer are words of runtime/questions.c, which remembers the answers.
"""

import struct
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from ctypes import c_uint64
from functools import cached_property
from typing import Any, NamedTuple

from amc_ir.cfg.instructions import Computation, Fault, Kind, Reg, Type, integer
from amc_ir.cfg.operands import read
from amc_ir.cfg.program import Program
from amc_ir.domains import floats, integer_ops, integers, values
from amc_ir.engines.native import layout
from amc_ir.engines.native.protocol import CHANGED, EMPTY, MAX_QUESTION_WORDS, Ask, fault_bit
from amc_ir.semantics.budget import Budget
from amc_ir.semantics.context import Frame, Halt, Pass, Policy
from amc_ir.semantics.inverses import inverse
from amc_ir.semantics.routine import Code, Step
from amc_ir.semantics.state import State
from amc_ir.semantics.steps import computation, translate
from amc_ir.semantics.table import MASK, ROOT

_BOUNDS, _BOUND_WORDS = struct.Struct("=dd"), struct.Struct("=QQ")
_INT_WORDS = layout.INT_BYTES // 8


class Question(NamedTuple):
    """An instruction's result, given its operands. Or its operands, given the result and what they were."""

    function: str
    instruction: Computation
    is_inverse: bool


def words(value: Any, type: Type) -> list[int]:
    """A number as the runtime's `Real`, `Int` or `Wide`."""
    if type.kind is Kind.FLOAT:
        lo, hi, nan = floats.parts(value)
        return [*_BOUND_WORDS.unpack(_BOUNDS.pack(lo, hi)), nan]
    found = [value] + [0] * (_INT_WORDS - 1) if isinstance(value, int) else layout.words(value, type.bits)
    return found if type.bits <= 64 else [half for word in found for half in (word & MASK, word >> 64)]


def _number(source: Iterator[int], type: Type) -> Any:
    if type.kind is Kind.FLOAT:
        lo, hi = _BOUNDS.unpack(_BOUND_WORDS.pack(next(source), next(source)))
        return floats.between(lo, hi, bool(next(source)))
    found = [next(source) | (next(source) << 64 if type.bits > 64 else 0) for _ in range(_INT_WORDS)]
    return layout.integer(found, type.bits)


class Answerer:
    """Calling it answers the question in the runtime's message, whose address it must have been `given`."""

    def __init__(self, program: Program, questions: Mapping[int, Question]) -> None:
        self._program, self._questions = program, questions
        self._steps: dict[int, Step] = {}

    def given(self, address: int) -> None:
        self._message = (c_uint64 * (1 + MAX_QUESTION_WORDS)).from_address(address)

    @cached_property
    def _pass(self) -> Pass:
        return Pass(Code(self._program, translate), Budget(), Policy())

    def __call__(self) -> None:
        message = self._message
        source = iter(message[1 : 1 + message[0]])
        number = next(source)
        if number < len(Ask):
            answer = [0, *_of_values(Ask(number), next(source), source)]
        elif self._questions[number].is_inverse:
            answer = self._invert(self._questions[number], source)
        else:
            answer = self._compute(number, source)
        message[: 1 + len(answer)] = [len(answer), *answer]

    def _registers(self, function: str, regs: Sequence[Reg], source: Iterator[int]) -> Any:
        """A step touches no other registers, so a dictionary will do."""
        return {reg: _number(source, self._pass.code[function].type(reg)) for reg in regs}

    def _compute(self, number: int, source: Iterator[int]) -> list[int]:
        (function, i, _), run = self._questions[number], self._pass
        routine, regs = run.code[function], self._registers(function, read(i), source)
        if number not in self._steps:
            self._steps[number] = computation(i, routine)
        run.found.may.clear()
        with suppress(Halt):
            self._steps[number](regs, State(regs, run.code.statics.memory), Frame(run, routine, ROOT, None))
        outcomes = {site.outcome for site in run.found.may}
        status = sum(fault_bit(fault) for fault in Fault if fault.value in outcomes) if outcomes else 0
        return [status, *words(regs[i.dest], routine.type(i.dest))] if i.dest in regs else [status | EMPTY]

    def _invert(self, question: Question, source: Iterator[int]) -> list[int]:
        (function, i, _), code = question, self._pass.code
        operands, rule = inverse(i, code[function])
        regs = self._registers(function, [i.dest, *operands], source)
        if (narrowed := rule(regs, code.statics.memory)) is None:
            return [EMPTY]
        answer = [0]
        for n, reg in enumerate(operands):
            value = narrowed[n] if n < len(narrowed) else regs[reg]
            answer[0] |= 0 if values.same(value, regs[reg]) else CHANGED << n
            answer += words(value, code[function].type(reg))
        return answer


def _of_values(ask: Ask, bits: int, source: Iterator[int]) -> list[int]:
    """The questions that the runtime has of its own accord."""
    whole, real = integer(bits), Type(Kind.FLOAT, bits)
    match ask:
        case Ask.TOP:
            return words(integers.top(bits), whole)
        case Ask.JOIN:
            return words(integers.join(_number(source, whole), _number(source, whole), bits), whole)
        case Ask.REAL_OF_BITS:
            return words(floats.from_bits(_number(source, whole), bits), real)
        case Ask.PART_OF_REAL | Ask.PART_OF_WIDE:
            shift, width = next(source), next(source)
            is_real = ask is Ask.PART_OF_REAL
            pattern = floats.to_bits(_number(source, real), bits) if is_real else _number(source, whole)
            return words(integer_ops.extract(pattern, bits, shift, width), integer(width))
