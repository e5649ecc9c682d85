"""The handlers that nothing declares: their addresses are given away, or they signal to the program."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Set

import networkx as nx

from amc_ir.cfg.draft import DraftProgram
from amc_ir.cfg.handover import Handovers
from amc_ir.cfg.instructions import Copy, Fill, Instruction, Load, Outside, Reg, Store
from amc_ir.cfg.llvm.inventory import Inventory
from amc_ir.cfg.points_to import UNKNOWN, Object, PointsTo, instructions, read_through, written_through
from amc_ir.cfg.program import Symbol
from amc_ir.frontend.compile.targets import BARE_METAL, Triple
from amc_ir.frontend.handlers.declared import Evidence, is_named_reset, is_start_up, vector_tables
from amc_ir.frontend.names import RESERVED, source_name

_WAYS = read_through, written_through
# Libraries call functions with such names, if the program defines them.
_HOOK = re.compile(r"\w+(_cb|_callback|Callback|_hook|Hook|_handler|Handler)")
# Where newlib's and the vendors' stdio ends.
_RETARGETED = re.compile(r"_(write|read)(_r)?|__io_(put|get)char")
_STDIO = re.compile(r"v?f?i?(printf|scanf)(_P)?|f?(put|get)(s|c|char)(_P)?|fwrite|fread|fflush")


def suspects(inventory: Inventory, called: Set[str], *, bare_metal: bool) -> list[str]:
    """The functions that nothing calls, and that may come to a variable which the `called` ones can name."""
    unreached = [name for name in inventory.defined if name not in called]
    if not unreached or not (
        bare_metal
        or inventory.has_volatile_accesses
        or inventory.atomic_variables
        or inventory.atomic_through_pointers
    ):
        return []
    mentions, groups = inventory.mentions, nx.condensation(inventory.calls)
    # Of functions that only call one another, each may be the first.
    uncalled = [name for name in unreached if not groups.in_degree(groups.graph["mapping"][name])]
    variables = filter(inventory.is_writable, _closure(mentions, called & mentions.nodes))
    users = _closure(mentions.reverse(copy=False), variables)
    found = (name for name in uncalled if name in users and not is_start_up(inventory, name))
    return [name for name in found if not _is_out_of_reach(inventory, name)]


def is_bare_metal(program: DraftProgram) -> bool:
    return Triple.recognise(program.target.triple).system == BARE_METAL


def _is_out_of_reach(inventory: Inventory, function: str) -> bool:
    """Hardware passes no arguments, and other code cannot name a `static` function that its file does not."""
    if not (inventory.is_static(function) and inventory.takes_arguments(function)):
        return False
    assembly = [text for name in inventory.defined for text in inventory.assembly_in(name)]
    return not (
        any(user != function and not user.startswith(RESERVED) for user in inventory.mentions.pred[function])
        or inventory.is_kept(function)
        or any(source_name(function) in text for text in (*assembly, *inventory.words_of_assembly()))
    )


def _closure(graph: "nx.DiGraph[str]", sources: Iterable[str]) -> set[str]:
    return {name for layer in nx.bfs_layers(graph, list(sources)) for name in layer}


class Inference:
    """`program` holds the code of the `roots`, which run, and of the `suspects`, which may."""

    def __init__(
        self, program: DraftProgram, inventory: Inventory, roots: Collection[str], suspects: Collection[str]
    ) -> None:
        self._program, self._inventory, self._suspects = program, inventory, suspects
        self._points_to = PointsTo(program, [*roots, *suspects])
        self._has_handlers = len(roots) > 1
        self._running = set[str]().union(*map(self._points_to.run_by, roots))

    def handlers(self, may_be_one: Callable[[str], bool]) -> dict[str, Evidence]:
        handovers = Handovers(self._program, self._points_to, self._running)
        installed = self._vectors(self._functions_in(handovers.to_devices))
        handed = self._functions_in(self._handed_by(self._running) | handovers.to_devices)
        handed = [name for name in handed if not is_start_up(self._inventory, name)]
        reads, volatile_reads = self._accessed(self._running, read_through)
        signalling = {}
        # Of a function that only a device was given, no code has been read.
        for name in filter(may_be_one, (*self._suspects, *filter(self._points_to.calls.has_node, handed))):
            code = self._points_to.called_from(name)
            writes, volatile_writes = self._accessed(code, written_through)
            writes |= self._handed_by(code)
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
        for name in filter(may_be_one, self._callbacks(handovers)):
            found.setdefault(name, "callback")
        if self._calls_driver(handovers):
            hooks = (name for name in self._suspects if _HOOK.fullmatch(source_name(name)))
            for name in self._writers(name for name in hooks if not self._inventory.is_static(name)):
                found.setdefault(name, "name")
        found |= dict.fromkeys(filter(may_be_one, installed), "installed")
        return found | dict.fromkeys(filter(may_be_one, self._stored_in_tables()), "vector-table")

    def doubtful(self) -> list[str]:
        """The suspects that write what the program reads, and that code which was not given may call."""
        inventory, handovers = self._inventory, Handovers(self._program, self._points_to, self._running)
        calls_driver, has_hardware = self._calls_driver(handovers), self._has_hardware()
        uses_stdio = is_bare_metal(self._program) and any(
            _STDIO.fullmatch(source_name(callee)) and not inventory.has_body(callee)
            for name in self._running & inventory.calls.nodes
            for callee in inventory.calls.succ[name]
        )

        def may_be_called(name: str) -> bool:
            if uses_stdio and (_RETARGETED.fullmatch(name) or inventory.mentions.pred[name]):
                return True
            is_vector = has_hardware and not inventory.takes_arguments(name)
            return not inventory.is_private(name) and (calls_driver or is_vector)

        return self._writers(filter(may_be_called, self._suspects))

    def _writers(self, functions: Iterable[str]) -> list[str]:
        """Those that write what the program reads."""
        reads, found = self._accessed(self._running, read_through)[0], []
        for name in functions:
            code = self._points_to.called_from(name)
            shared = reads & self._accessed(code, written_through)[0]
            if shared and not shared.isdisjoint(self._points_to.reachable(self._named_in(code))):
                found.append(name)
        return found

    def _calls_driver(self, handovers: Handovers) -> bool:
        calls = (handovers.calls_driver(name, i) for name, i in self._instructions(self._running))
        return self._is_firmware() and any(calls)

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
            if (isinstance(i, Load | Store | Copy | Fill) and i.volatile) or (
                name in self._inventory.atomic_through_pointers and not self._is_named(name, through(i))
            ):
                volatile |= targets
        every = {target for target in every if not self._is_device(target)}
        return every, every & volatile

    def _is_named(self, function: str, pointer: Reg | None) -> bool:
        return pointer is None or self._program.functions[function].slots[pointer].constant is not None

    def _handed_by(self, code: Iterable[str]) -> set[Object]:
        """What outside code is given pointers to, and so may write."""
        calls = ((name, i) for name, i in self._instructions(code) if isinstance(i, Outside))
        return set[Object]().union(
            *(self._points_to.targets(name, reg) for name, i in calls for reg in i.arguments)
        )

    def _stored_in_tables(self) -> list[str]:
        """The functions that the program puts into a vector table as it runs."""
        targets, tables = self._points_to.targets, set(vector_tables(self._inventory))
        stored = set[Object]()
        for name, i in self._instructions(self._running) if tables else ():
            if isinstance(i, Store) and not tables.isdisjoint(targets(name, i.pointer)):
                stored |= targets(name, i.value)
        return self._vectors(name for name in self._inventory.defined if name in stored)

    def _vectors(self, functions: Iterable[str]) -> list[str]:
        """Hardware passes no arguments, so a function that takes some is other code's to call."""
        inventory = self._inventory
        return [f for f in functions if not inventory.takes_arguments(f) and not is_start_up(inventory, f)]

    def _is_device(self, target: Object) -> bool:
        variable = self._program.globals.get(target) if isinstance(target, str) else None
        is_undefined = variable and variable.image is None and variable.name not in self._inventory.variables
        return target == UNKNOWN or bool(is_undefined)

    def _callbacks(self, handovers: Handovers) -> list[str]:
        """On a host with no sign of interrupts, a callback runs only during calls of outside code."""
        inventory = self._inventory
        # A name such as `reset` says nothing of a function that stands in no table.
        in_tables = {
            inventory.function(e) for table in vector_tables(inventory) for e in inventory.named_by(table)
        }
        in_tables.update(self._functions_in(handovers.to_devices))
        handed = [
            name
            for name in self._functions_in(handovers.to_drivers | handovers.to_devices)
            if not is_start_up(inventory, name) or (is_named_reset(name) and name not in in_tables)
        ]
        if not handed or self._is_firmware():
            return handed
        volatile = set[Object]().union(*(self._accessed(self._running, way)[1] for way in _WAYS))
        return [name for name in handed if self._is_asynchronous(name, volatile)]

    def _is_firmware(self) -> bool:
        return is_bare_metal(self._program) or self._has_hardware()

    def _has_hardware(self) -> bool:
        targets = self._points_to.targets
        return self._has_handlers or any(
            isinstance(i, Load | Store) and i.volatile and not targets(name, i.pointer)
            for name, i in self._instructions(self._running)
        )

    def _is_asynchronous(self, callback: str, volatile: Set[Object]) -> bool:
        """Whether it accesses anything as volatile or atomic, or touches what the program accesses so."""
        if not self._points_to.calls.has_node(callback):
            return True  # Only a device was given it.
        code = self._points_to.called_from(callback)
        return (
            not self._inventory.atomic_through_pointers.isdisjoint(code)
            or any(
                isinstance(i, Load | Store | Copy | Fill) and i.volatile for _, i in self._instructions(code)
            )
            or any(not volatile.isdisjoint(self._accessed(code, way)[0]) for way in _WAYS)
        )

    def _functions_in(self, objects: Iterable[Object]) -> list[str]:
        reachable = self._points_to.reachable(objects)
        return [name for name in self._inventory.defined if name in reachable]

    def _named_in(self, code: Iterable[str]) -> Iterator[str]:
        slots = (slot for name in code for slot in self._program.functions[name].slots)
        return (slot.constant.name for slot in slots if isinstance(slot.constant, Symbol))
