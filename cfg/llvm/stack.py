"""A function's `alloca`s: their blocks, when their contents are indeterminate, and when they die."""

from collections import defaultdict
from collections.abc import Sequence

from amc_ir.cfg.draft import Draft
from amc_ir.cfg.instructions import Allocate, Free, Havoc, Move, Reg
from amc_ir.cfg.llvm.layout import Layout
from amc_ir.cfg.llvm.syntax import AddressExpression, Invocation, Local, Operation, Statement, Value


class Stack:
    def __init__(self, draft: Draft, layout: Layout, statements: Sequence[Statement]) -> None:
        """`statements` is the whole function, in the order of its text."""
        self._draft = draft
        self._layout = layout
        self._sizes: dict[Reg, Reg] = {}
        self._saves, self._scopes = _scopes(statements)
        # The block that each scoped `alloca` made since its scope was last entered, or null.
        self._latest = {
            alloca: draft.register(draft.target.pointer)
            for scope in self._scopes.values()
            for alloca in scope
        }
        for latest in self._latest.values():
            self._clear(latest)

    def allocate(self, result: str, alloca: Operation, count: Reg, name: str) -> Reg:
        draft, size_type = self._draft, self._draft.target.size_type
        each, known = self._layout.size(alloca.subject), draft.slots[count].constant
        if isinstance(known, int):
            size = draft.constant(size_type, known * each)
        else:
            size = draft.convert(count, size_type, signed=False)
            size = size if each == 1 else draft.binary("mul", size, draft.constant(size_type, each))
        pointer = draft.register(draft.target.pointer, name)
        draft.emit(Allocate(pointer, size, alloca.align, False, name, draft.site()))
        self._sizes[pointer] = size
        if result in self._latest:
            draft.emit(Move(self._latest[result], pointer))
        return pointer

    def forget(self, pointer: Reg) -> None:
        """Make the contents of an `alloca` indeterminate."""
        if pointer in self._sizes:
            draft = self._draft
            draft.emit(Havoc(pointer, self._sizes[pointer], draft.slots[pointer].name, draft.site(), True))

    def save(self, result: str) -> Reg:
        for alloca in self._scopes.get(result, ()):
            self._clear(self._latest[alloca])
        return self._draft.constant(self._draft.target.pointer, 0)

    def restore(self, saved: Value) -> None:
        """Free what was allocated since the save. If that cannot be traced, it lives until the return."""
        for alloca in self._scopes.get(self._saves.get(_name(saved), ""), ()):
            self._draft.emit(Free(self._latest[alloca], heap=False))
            self._clear(self._latest[alloca])

    def _clear(self, latest: Reg) -> None:
        self._draft.emit(Move(latest, self._draft.constant(self._draft.target.pointer, 0)))


def _scopes(statements: Sequence[Statement]) -> tuple[dict[str, str], dict[str, list[str]]]:
    """The `stacksave` that each saved stack pointer comes from, and the `alloca`s that each one covers.

    Scopes are matched by their nesting in the text. A wrong match frees too little, never too much,
    because a restore frees only what was allocated since its save last ran.
    """
    saves = {s.result: s.result for s in statements if s.result and _calls(s.operation, "llvm.stacksave")}
    if not saves:
        return {}, {}
    stored: defaultdict[str, list[str]] = defaultdict(list)
    for _, operation, _, _ in statements:
        if isinstance(operation, Operation) and operation.opcode == "store":
            stored[_name(operation.operands[1])].append(_name(operation.operands[0]))

    scopes: dict[str, list[str]] = {}
    open_scopes: list[str] = []
    for result, operation, _, _ in statements:
        match operation:
            case Operation("load", [Local(_, slot)]) if result:  # Unoptimised code keeps it in a local.
                if len(stored[slot]) == 1 and stored[slot][0] in saves:
                    saves[result] = saves[stored[slot][0]]
            case Operation("alloca") if result and open_scopes:
                scopes[open_scopes[-1]].append(result)
            case Invocation() if result in saves:
                open_scopes.append(result)
                scopes[result] = []
            case Invocation(arguments=[saved]) if _calls(operation, "llvm.stackrestore"):
                if (save := saves.get(_name(saved.value))) in open_scopes:
                    del open_scopes[open_scopes.index(save) :]
    return saves, scopes


def _calls(operation: Operation | Invocation, intrinsic: str) -> bool:
    return (
        isinstance(operation, Invocation)
        and isinstance(operation.callee, AddressExpression)
        and operation.callee.name.startswith(intrinsic)
    )


def _name(value: Value) -> str:
    return value.name if isinstance(value, Local) else ""
