"""The handlers that nothing declares: their addresses are given away, or they signal to the program."""

from collections.abc import Callable, Collection, Iterable, Iterator, Set

import networkx as nx

from amc_ir.cfg.draft import DraftProgram
from amc_ir.cfg.instructions import Copy, Fill, Instruction, Load, Outside, Reg, Store
from amc_ir.cfg.llvm.inventory import Inventory
from amc_ir.cfg.points_to import UNKNOWN, Object, PointsTo, instructions, read_through, written_through
from amc_ir.cfg.program import Symbol
from amc_ir.frontend.handlers.declared import Evidence, is_start_up


def suspects(inventory: Inventory, called: Set[str]) -> list[str]:
    """The functions that nothing calls, and that may come to a variable which the `called` ones can name."""
    unreached = [name for name in inventory.defined if name not in called]
    if not unreached or not (inventory.has_volatile_accesses or inventory.atomic_variables):
        return []
    mentions, groups = inventory.mentions, nx.condensation(inventory.calls)
    # Of functions that only call one another, each may be the first.
    uncalled = [name for name in unreached if not groups.in_degree(groups.graph["mapping"][name])]
    variables = filter(inventory.is_writable, _closure(mentions, called & mentions.nodes))
    users = _closure(mentions.reverse(copy=False), variables)
    return [name for name in uncalled if name in users and not is_start_up(inventory, name)]


def _closure(graph: "nx.DiGraph[str]", sources: Iterable[str]) -> set[str]:
    return {name for layer in nx.bfs_layers(graph, list(sources)) for name in layer}


class Inference:
    """`program` holds the code of the `roots`, which run, and of the `suspects`, which may."""

    def __init__(
        self, program: DraftProgram, inventory: Inventory, roots: Collection[str], suspects: Collection[str]
    ) -> None:
        self._program, self._inventory, self._suspects = program, inventory, suspects
        self._points_to = PointsTo(program, [*roots, *suspects])
        self._running = set[str]().union(*map(self._points_to.run_by, roots))

    def handlers(self, may_be_one: Callable[[str], bool]) -> dict[str, Evidence]:
        installed, handed = self._given_away()
        reads, volatile_reads = self._accessed(self._running, read_through)
        signalling = {}
        for name in filter(may_be_one, (*self._suspects, *handed)):
            code = self._points_to.called_from(name)
            writes, volatile_writes = self._accessed(code, written_through)
            signals = (volatile_writes & reads) | (writes & volatile_reads)
            # A helper that it shares with the program seems to write all that the program hands to that.
            if signals and not signals.isdisjoint(self._points_to.reachable(self._named_in(code))):
                signalling[name] = code
        found: dict[str, Evidence] = {
            name: "volatile"
            for name, code in signalling.items()
            # One that another calls through a pointer is covered by that.
            if name in handed
            or not any(name in theirs and other not in code for other, theirs in signalling.items())
        }
        return found | dict.fromkeys(filter(may_be_one, installed), "installed")

    def _instructions(self, code: Iterable[str]) -> Iterator[tuple[str, Instruction]]:
        return ((name, i) for name in code for i in instructions(self._program.functions[name]))

    def _accessed(
        self, code: Iterable[str], through: Callable[[Instruction], Reg | None]
    ) -> tuple[set[Object], set[Object]]:
        """All the objects, and those that are accessed as volatile or atomic."""
        every, volatile = set[Object](), set[Object](self._inventory.atomic_variables)
        for name, i in self._instructions(code):
            targets = self._points_to.targets(name, through(i))
            every |= targets
            if isinstance(i, Load | Store | Copy | Fill) and i.volatile:
                volatile |= targets
        every = {target for target in every if not self._is_device(target)}
        return every, every & volatile

    def _is_device(self, target: Object) -> bool:
        variable = self._program.globals.get(target) if isinstance(target, str) else None
        is_undefined = variable and variable.image is None and variable.name not in self._inventory.variables
        return target == UNKNOWN or bool(is_undefined)

    def _given_away(self) -> tuple[list[str], list[str]]:
        """The functions whose addresses are written to a device, and those that outside code is handed."""
        targets = self._points_to.targets
        installed, handed = set[Object](), set[Object]()
        for name, i in self._instructions(self._running):
            if isinstance(i, Outside):
                handed.update(*(targets(name, reg) for reg in i.arguments))
            elif isinstance(i, Store) and all(map(self._is_device, targets(name, i.pointer))):
                installed |= targets(name, i.value)
        # Hardware passes no arguments, so a function that takes some is outside code's to call.
        vectors = [f for f in self._functions_in(installed) if not self._inventory.takes_arguments(f)]
        return vectors, self._functions_in(handed | installed)

    def _functions_in(self, objects: Iterable[Object]) -> list[str]:
        reachable = self._points_to.reachable(objects)
        return [name for name in self._inventory.defined if name in reachable]

    def _named_in(self, code: Iterable[str]) -> Iterator[str]:
        slots = (slot for name in code for slot in self._program.functions[name].slots)
        return (slot.constant.name for slot in slots if isinstance(slot.constant, Symbol))
