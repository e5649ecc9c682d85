"""One function's body: its parameters, its blocks and the edges between them."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from amc_ir.cfg.draft import Draft
from amc_ir.cfg.externals import Externals
from amc_ir.cfg.instructions import Fault, Move, Reg, Return, Stop, integer
from amc_ir.cfg.llvm import calls, control, gcc
from amc_ir.cfg.llvm.constants import Constants
from amc_ir.cfg.llvm.context import Context
from amc_ir.cfg.llvm.module import Module
from amc_ir.cfg.llvm.refusal import Unsupported
from amc_ir.cfg.llvm.syntax import Invocation, Local, Number, Operation, Record, Statement, Value
from amc_ir.cfg.llvm.tokens import unquote
from amc_ir.cfg.llvm.types import scalars
from amc_ir.cfg.program import Slot

# `nsz` is missing because clang puts it on every `fmin` and `fmax`, where C allows either zero anyway.
_FAST_MATH = frozenset({"fast", "reassoc", "contract", "arcp", "afn", "nnan", "ninf"})


class FunctionReader:
    def __init__(self, draft: Draft, module: Module, constants: Constants, externals: Externals) -> None:
        self._draft = draft
        self._blocks = module.blocks(draft.name)
        self._statements = [statement for block in self._blocks.values() for statement in block]
        self._context = Context(draft, module, constants, externals, self._statements)
        self._operands = self._context.operands
        self._variables = {
            record.name: module.debug.variable(record.variable)
            for statement in self._statements
            for record in statement.records
        }
        self._order = _reverse_postorder(self._blocks)
        self._nodes = {label: draft.block() for label in self._order[1:]}
        self._static: set[str] = set()
        self._written: set[str] = set()
        # A phi's incoming value waits in a register of its own, so that all phis of a block act at once.
        self._waiting: dict[str | None, list[Reg]] = {}
        self._outgoing: defaultdict[str, list[tuple[list[Reg], Value]]] = defaultdict(list)

    @property
    def uses_fast_math(self) -> bool:
        return any(not _FAST_MATH.isdisjoint(statement.operation.flags) for statement in self._statements)

    def read(self) -> None:
        """Blocks are read in reverse postorder, which puts every definition before its uses."""
        draft = self._draft
        if "naked" in self._context.module.prototype(draft.name).flags:
            operations = (statement.operation for statement in self._statements)
            calls.naked(self._context, [each for each in operations if isinstance(each, Invocation)])
            return
        self._prologue()
        self._prepare_phis()
        for label in self._order:
            draft.node = self._nodes.get(label, draft.node)
            self._written.clear()
            for statement in self._blocks[label]:
                draft.at = statement.at
                for record in statement.records:
                    self._record(record)
                self._statement(statement)
            self._leave(label, self._blocks[label][-1].operation)
        self._name_registers()

    def _prologue(self) -> None:
        draft, context, locals = self._draft, self._context, self._operands.locals
        prototype = context.module.prototype(draft.name)
        draft.results = scalars(prototype.result)
        if prototype.variadic:
            draft.rest = draft.register(draft.target.pointer, "...")
        for result, operation, _, _ in self._blocks[self._order[0]]:
            match operation:
                case Operation("alloca", [Number()]) if result:
                    locals[result] = [self._allocate(result, operation)]
                    self._static.add(result)
                case Operation("store", [Local(_, source), Local(_, target)]) if target in self._variables:
                    if not self._variables[target].automatic:  # A parameter is named after its home.
                        self._variables.setdefault(source, self._variables[target])
        for value, byval, align in prototype.parameters:
            assert isinstance(value, Local)
            locals[value.name] = regs = [draft.register(type) for type in scalars(value.type)]
            draft.parameters += regs
            if byval:
                locals[value.name] = [context.memory.duplicate(regs[0], byval, align, self._name(value.name))]
        context.externals.enter(draft)

    def _prepare_phis(self) -> None:
        for result, phi, at, _ in self._statements:
            if isinstance(phi, Operation) and phi.opcode == "phi":
                self._draft.at = at
                waiting = self._waiting[result] = [self._draft.register(type) for type in scalars(phi.type)]
                for label, value in dict(zip(phi.labels, phi.operands, strict=True)).items():
                    self._outgoing[label].append((waiting, value))

    def _record(self, record: Record) -> None:
        """C makes a variable indeterminate each time that its declaration is reached.

        clang stores the initial value after the record. An optimiser keeps no such order, but marks
        lifetimes instead.
        """
        if (
            record.declares
            and record.name in self._static
            and record.name not in self._written
            and self._variables[record.name].automatic
            and not self._context.optimised
        ):
            self._context.stack.forget(self._operands.locals[record.name][0])

    def _statement(self, statement: Statement) -> None:
        result, operation = statement.result or "", statement.operation
        if isinstance(operation, Invocation):
            values = gcc.lower(self._context, operation) or calls.lower(self._context, operation, result)
        else:
            values = self._operation(result, operation)
        self._operands.locals[result] = values

    def _operation(self, result: str, operation: Operation) -> Sequence[Reg]:
        draft, memory, scalar = self._draft, self._context.memory, self._operands.scalar
        operands, volatile = operation.operands, "volatile" in operation.flags
        match operation.opcode:
            case "load":
                return memory.load(
                    scalar(operands[0]),
                    operation.type,
                    volatile=volatile,
                    align=operation.align,
                    atomic="atomic" in operation.flags,
                )
            case "store":
                value, pointer = operands
                if isinstance(pointer, Local):
                    self._written.add(pointer.name)
                memory.store(
                    scalar(pointer),
                    value.type,
                    self._operands.flatten(value),
                    volatile=volatile,
                    align=operation.align,
                    atomic="atomic" in operation.flags,
                )
                return ()
            case "br" | "ret" | "switch" | "indirectbr" | "unreachable" | "fence":
                return ()
            case "alloca":
                return self._operands.locals.get(result) or [self._allocate(result, operation)]
            case "phi":
                dests = [draft.register(draft.type_of(reg)) for reg in self._waiting[result]]
                self._move(dests, self._waiting[result])
                return dests
            case "atomicrmw":
                if len(scalars(operands[1].type)) > 1:
                    raise Unsupported("an atomic update of a vector")
                return memory.update(operation.variant, *map(scalar, operands), volatile=volatile)
            case "cmpxchg":
                return memory.exchange(
                    *map(scalar, operands), volatile=volatile, weak="weak" in operation.flags
                )
            case "va_arg":
                return self._context.variadic.next(scalar(operands[0]), operation.type)
        return self._operands.evaluate(operation)

    def _allocate(self, result: str, alloca: Operation) -> Reg:
        count = self._operands.scalar(alloca.operands[0])
        return self._context.stack.allocate(result, alloca, count, self._name(result))

    def _leave(self, label: str, terminator: Operation | Invocation) -> None:
        draft, operands = self._draft, self._operands
        for waiting, value in self._outgoing[label]:
            self._move(waiting, operands.flatten(value))
        targets = [self._nodes[target] for target in terminator.labels]
        match terminator:
            case Operation("br", [condition]):
                draft.branch(operands.scalar(condition), *targets)
            case Operation("br"):
                draft.jump(targets[0])
            case Operation("ret", values):
                draft.end(Return(tuple(reg for value in values for reg in operands.flatten(value))))
            case Operation("switch", [value, *cases]):
                patterns = [case.pattern for case in cases if isinstance(case, Number)]
                table = dict(zip(patterns, targets[1:], strict=True))
                control.switch(draft, operands.scalar(value), table, targets[0])
            case Operation("indirectbr", [address]):
                numbers = [self._context.constants.label(draft.name, target) for target in terminator.labels]
                number = draft.convert(operands.scalar(address), draft.target.size_type)
                invalid = control.stop_block(draft, Fault.INVALID_MEMORY_ACCESS)
                control.switch(draft, number, dict(zip(numbers, targets, strict=True)), invalid)
            case Operation("unreachable"):
                draft.end(Stop(Fault.UNREACHABLE.value))
            case _:  # `asm goto` may go to any of its labels.
                choice = draft.input(integer(32), "inline assembly")
                control.switch(draft, choice, dict(enumerate(targets)), targets[0])

    def _move(self, dests: Sequence[Reg], sources: Sequence[Reg]) -> None:
        for dest, source in zip(dests, sources, strict=True):
            self._draft.emit(Move(dest, source))

    def _name(self, local: str) -> str:
        """The source's name for a value or, failing that, the IR's."""
        if local in self._variables:
            return self._variables[local].name
        return "" if local[1:].isdigit() else unquote(local[1:]).removesuffix(".addr")

    def _name_registers(self) -> None:
        slots = self._draft.slots
        for local, variable in self._variables.items():
            for reg in self._operands.locals.get(local, ()):
                if slots[reg].constant is None and not slots[reg].name:
                    slots[reg] = Slot(slots[reg].type, variable.name)


def _reverse_postorder(blocks: Mapping[str, Sequence[Statement]]) -> list[str]:
    """The blocks that the entry reaches. Taking the last successor first keeps near to the text's order."""
    entry = next(iter(blocks))
    seen, postorder = {entry}, []
    path = [(entry, reversed(blocks[entry][-1].operation.labels))]
    while path:
        successor = next((label for label in path[-1][1] if label not in seen), None)
        if successor is None:
            postorder.append(path.pop()[0])
        else:
            seen.add(successor)
            path.append((successor, reversed(blocks[successor][-1].operation.labels)))
    return postorder[::-1]
