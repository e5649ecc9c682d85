"""What the code of one function needs to know: which registers are live, which may be unknown, and dice."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

from amc_ir.adversaries.compiled.thresholds import cases_of
from amc_ir.adversaries.compiled.tuning import MAX_FOLDED_CASES, MAX_VALUES
from amc_ir.cfg import instructions as ir
from amc_ir.cfg.normal.liveness import UseDef, live_in
from amc_ir.cfg.operands import edges, read, successors, written
from amc_ir.cfg.program import Symbol
from amc_ir.domains.integers import to_signed
from amc_ir.rare.cells.axes import Axis, Die, Exponential, Normal, Uniform, axis_of
from amc_ir.rare.cells.remainders import Remainders
from amc_ir.rare.ticks.markers import is_marker
from amc_ir.semantics.distributions import EVERY_ENTRY, RULES
from amc_ir.semantics.routine import Routine


class RegisterFlow:
    """`bodies` has the instructions of each block.

    Of a die only the remainder by its `periods` entry matters, which is a number, or by the register in
    `moduli`. Of some draws only a few `cases` do. The `doubtful` registers may hold a value that we do not
    know. It may be copied, and any other use gives the run up. The `addresses` are the pointers, and the
    integers that are cast from them.
    """

    def __init__(self, routine: Routine, remainders: Remainders) -> None:
        self.function = function = routine.function
        self.periods: dict[ir.Reg, int] = {}
        self.moduli: dict[ir.Reg, ir.Reg] = {}
        self.bodies = [self._body(routine, node, remainders) for node in range(len(function.blocks))]
        self.uses: dict[ir.Reg, list[ir.Instruction | ir.Terminator]] = defaultdict(list)
        usage = [UseDef() for _ in function.blocks]
        for block, body, used in zip(function.blocks, self.bodies, usage, strict=True):
            used.written.update(block.phis)
            for i in (*body, block.terminator):
                used.reads(read(i))
                used.written.update(() if isinstance(i, ir.Terminator) else written(i))
                for reg in read(i):
                    self.uses[reg].append(i)
        self._constants = {reg for reg, slot in enumerate(function.slots) if slot.constant is not None}
        self._live_in = live_in(function.graph(), usage, self._constants)
        self.cases = {
            i.dest: cases
            for i in self._instructions()
            if isinstance(i, ir.Draw) and (axis := self._axis(routine, i))
            if (cases := cases_of(routine, i, axis, self.uses))
        }
        self.doubtful = self._doubtful()
        self.addresses = {
            reg
            for reg, slot in enumerate(function.slots)
            if slot.type.kind is ir.Kind.POINTER or isinstance(slot.constant, Symbol)
        }
        self.addresses |= {
            i.dest
            for i in self._instructions()
            if isinstance(i, ir.Cast) and i.op == "bitcast" and i.source in self.addresses
            if function.slots[i.dest].type.kind is ir.Kind.INTEGER
        }

    def _instructions(self) -> Iterator[ir.Instruction]:
        return (i for body in self.bodies for i in body)

    def ends(self, i: ir.Draw | ir.Input) -> tuple[int, int] | None:
        """Of a die or an integer input, if they are constants."""
        bits, regs = self.function.slots[i.dest].type.bits, read(i)
        if not regs:
            return (0, 1) if bits == 1 else (-1 << bits - 1, (1 << bits - 1) - 1)
        low, high = (self.function.slots[reg].constant for reg in regs)
        if isinstance(low, int) and isinstance(high, int):
            return to_signed(low, bits), to_signed(high, bits)
        return None

    def _body(self, routine: Routine, node: ir.Node, remainders: Remainders) -> list[ir.Instruction]:
        """A die whose modulus is computed after it is thrown is moved down to its one use."""
        body = routine.function.blocks[node].instructions
        order = {index: float(index) for index in range(len(body))}
        for index, i in enumerate(body):
            if not (isinstance(i, ir.Draw) and i.distribution == "uniform_int"):
                continue
            if not (ends := self.ends(i)) or ends[0] > ends[1]:
                continue
            faces = ends[1] - ends[0] + 1
            die = Die(routine.type(i.dest).bits, ends[0], faces, faces)
            folded = remainders.folded(die, routine, i.dest, routine.registers)
            assert isinstance(folded, Die)
            self.periods[i.dest] = folded.period
            delay = remainders.delay(routine, node, index)
            if not delay or ends[0] or faces > delay.max_faces or delay.operation.op == "and":
                continue
            between = range(index + 1, delay.index)
            # An input that came after the draw has seen it.
            if any(isinstance(body[n], ir.Input) for n in between):
                continue
            self.moduli[i.dest], value = delay.operation.right, i.dest
            order[index] = delay.index - 0.5
            for n in between:
                if value in read(body[n]):
                    order[n], (value,) = delay.index - 0.5, written(body[n])
        # A scope only names the callee's draws, and is no part of a state.
        moved = (body[n] for n in sorted(order, key=order.__getitem__))
        return [replace(i, scope=None) if isinstance(i, ir.Call) else i for i in moved]

    def _axis(self, routine: Routine, i: ir.Draw) -> Axis | None:
        """Of a draw that is worth cutting, and whose parameters are valid constants."""
        parameters, bits = [routine.registers[reg] for reg in i.parameters], routine.type(i.dest).bits
        if not all(isinstance(each, int | float) for each in parameters) or i.dest in self.moduli:
            return None
        if RULES[i.distribution](EVERY_ENTRY, bits, *parameters)[1]:
            return None
        match axis := axis_of(i.distribution, bits, parameters):
            case Die() if self.periods[i.dest] > MAX_FOLDED_CASES:
                return replace(axis, period=self.periods[i.dest])
            case Uniform() | Normal() | Exponential():
                return axis
        return None

    def is_unknown(self, i: ir.Input) -> bool:
        """Whether it is no choice of the adversary's, or one that nothing looks at."""
        return not is_marker(i) and (i.unassigned or i.vague or i.dest not in self.uses)

    def is_wide(self, i: ir.Input) -> bool:
        if self.function.slots[i.dest].type.kind is not ir.Kind.INTEGER:
            return True
        return (ends := self.ends(i)) is not None and ends[1] - ends[0] >= MAX_VALUES

    def _doubtful(self) -> set[ir.Reg]:
        work = [
            i.dest
            for i in self._instructions()
            if (isinstance(i, ir.Input) and self.is_unknown(i))
            or (isinstance(i, ir.Load) and all(_copies(use, i.dest) for use in self.uses.get(i.dest, ())))
        ]
        found = set[ir.Reg]()
        for reg in work:
            if reg in found:
                continue
            found.add(reg)
            for use in self.uses.get(reg, ()):
                if isinstance(use, ir.Select):
                    work.append(use.dest)
                for edge in edges(use) if isinstance(use, ir.Terminator) else ():
                    phis = self.function.blocks[edge.target].phis
                    work += (phi for phi, given in zip(phis, edge.arguments, strict=True) if given == reg)
        return found

    def live(self, node: ir.Node) -> list[frozenset[ir.Reg]]:
        """At the block's start, and then past each instruction that may pause, but for its results."""
        end = self.function.blocks[node].terminator
        live = set(read(end)).union(*(self._live_in[target] for target in successors(end)))
        found = []
        for i in reversed(self.bodies[node]):
            live.difference_update(written(i))
            found.append(
                frozenset(live - self._constants if isinstance(i, ir.Draw | ir.Input | ir.Call) else ())
            )
            live.update(read(i))
        return [frozenset(live - self._constants), *reversed(found)]


def _copies(use: ir.Instruction | ir.Terminator, reg: ir.Reg) -> bool:
    match use:
        case ir.Store():
            return use.pointer != reg
        case ir.Branch():
            return use.condition != reg
    return isinstance(use, ir.Jump)
