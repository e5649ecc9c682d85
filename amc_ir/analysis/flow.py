"""States through one call of a function: its blocks, and its loops, unrolled and then solved."""

from collections.abc import Iterable

from amc_ir.analysis.budget import Cycle
from amc_ir.analysis.context import Exhausted, Frame, Halt, Pass
from amc_ir.analysis.fixpoint import States, solve
from amc_ir.analysis.routine import Routine, Step, first_location
from amc_ir.analysis.state import State
from amc_ir.analysis.table import Key, mix
from amc_ir.analysis.unrolling import Unrolling
from amc_ir.analysis.verdict import Cause
from amc_ir.cfg.instructions import Location, Node
from amc_ir.cfg.order import Region
from amc_ir.cfg.solver import sweep
from amc_ir.domains import pointers
from amc_ir.domains.pointers import Address, BlockId, Pointer

# The round at which a survey asks whether a loop will ever end.
PROBE_ROUND = 512


class Activation(Frame):
    """The solver's `Flow`."""

    __slots__ = ()

    def execute(self, entry: State) -> State | None:
        """From the arguments to the results, if any run returns."""
        routine, run = self.routine, self.run
        regs = routine.registers.copy()
        for parameter, argument in zip(routine.parameters, entry.regs, strict=True):
            regs[parameter] = argument
        run.depth += 1
        order, work = routine.function.order, {0: State(regs, entry.memory)}
        returned = sweep(self, order, work).get(routine.exit)
        run.depth -= 1
        if returned and self.locals:
            self._release(returned)
        return returned

    def transfer(self, node: Node, state: State) -> Iterable[tuple[Node, State]]:
        steps, leave, cost = self.routine.blocks[node] or self.routine.translate(node)
        run = self.run
        run.steps += cost
        if run.steps > run.limit:
            raise Exhausted
        if run.observer:
            run.observer.entered(self, node, state)
        try:
            self.run_block(node, state, steps)
        except Halt:
            return ()
        return leave(state.regs, state, self)

    def run_block(self, node: Node, state: State, steps: tuple[Step, ...]) -> None:
        regs = state.regs
        for step in steps:
            step(regs, state, self)

    def join(self, node: Node, first: State, second: State) -> State:
        self.run.splits -= 1
        return first.join(second, self.routine.shape(node))

    def loop(self, loop: Region, entries: dict[Node, State]) -> dict[Node, State]:
        routine, head, outer = self.routine, loop.start, self.scope
        self.scope = mix(self.key(routine.function.sites + head))
        unrolling = Unrolling(self.run, Cycle(routine.name, head))
        exits: dict[Node, State] = {}
        # An irreducible loop may be entered in its middle. Its first round then leads to the head.
        back = entries[head] if len(entries) == 1 and head in entries else self._round(loop, entries, exits)
        blocks = len(back.memory.blocks) if back else 0
        while back:
            if not unrolling.goes_on() or unrolling.rounds == PROBE_ROUND:
                self._probe(loop, back, unrolling)
                if not unrolling.goes_on():
                    if self.run.is_hopeless:
                        targets = (list(pointers.blocks(back.regs[reg])) for reg, _ in routine.shape(head))
                        unrolling.note_structure(
                            grows=len(back.memory.blocks) >= blocks + unrolling.rounds,
                            walks=any(len(names) > 2 for names in targets),
                        )
                    self._leave(self.solve(loop, back), exits)
                    break
            back = self._round(loop, {head: back}, exits, unrolling)
        self.scope = outer
        return exits

    def _round(
        self,
        loop: Region,
        work: dict[Node, State],
        exits: dict[Node, State],
        unrolling: Unrolling | None = None,
    ) -> State | None:
        """Go round once, and return what comes back to the head."""
        leaving = sweep(self, loop, work)
        back = leaving.pop(loop.start, None)
        self.scope += self.routine.stride
        if unrolling:
            unrolling.rounds += 1
        if leaving:
            if unrolling:
                unrolling.open_rounds += 1
            self._leave(leaving, exits)
        return back

    def _leave(self, leaving: dict[Node, State], exits: dict[Node, State]) -> None:
        for node, state in leaving.items():
            exits[node] = self.join(node, exits[node], state) if node in exits else state

    def _probe(self, loop: Region, state: State, unrolling: Unrolling) -> None:
        run, cycle = self.run, unrolling.cycle
        # A loop that the inputs can skip may still never end once it has begun.
        if run.is_hopeless and unrolling.rounds > 2 * unrolling.open_rounds and cycle not in run.probed:
            run.probed.add(cycle)
            if run.is_hopeless(self, loop, state, unrolling.rounds_left):
                # The rounds ahead of a sure fixpoint are not worth the long loops within them either.
                run.overruns |= {c: n for c, n in run.caps.items() if c not in unrolling.caps and not c.open}
                unrolling.give_up(cycle, for_trials=True)

    def solve(self, loop: Region, start: State) -> dict[Node, State]:
        """The states that leave the loop in this round or in any later one."""
        run, head = self.run, loop.start
        draws, born_outside = run.draws, run.born

        def step(invariant: State) -> tuple[State | None, dict[Node, State]]:
            born = run.born = set()
            leaving = self.iterate(loop, invariant)
            if back := leaving.pop(head, None):
                run.endless = True
                # A suspended call under a summary may hold these names, where they cannot be changed.
                if born and not run.summaries:
                    born.update(self._retire(born, back, head))
            if born_outside is not None:
                born_outside.update(born)
            return back, leaving

        leaving = solve(run, States(run, self.routine.shape(head)), start, step)
        run.born = born_outside
        cause = Cause.LOOP_DRAWS if run.draws > draws else Cause.LOOP
        self.lose(cause, self.routine.name, first_location(self.routine.function, head))
        return leaving

    def iterate(self, loop: Region, invariant: State) -> dict[Node, State]:
        return sweep(self, loop, {loop.start: invariant.fork()})

    def _retire(self, born: set[BlockId], state: State, head: Node) -> list[BlockId]:
        """Fold the iteration's blocks into summaries, so that the next starts with fresh ones."""
        elders = {name: mix(name + self.scope) for name in sorted(born)}
        regs, shape = state.regs, self.routine.shape(head)
        state.memory.retire(elders, {name for reg, _ in shape for name in pointers.blocks(regs[reg])})
        for reg, _ in shape:
            if isinstance(regs[reg], Address | Pointer):
                regs[reg] = pointers.rename(regs[reg], elders)
        self.locals.update(elders[name] for name in self.locals & born)
        return list(elders.values())

    def _release(self, returned: State) -> None:
        """End the lives of the frame's blocks."""
        memory = returned.memory
        if not self.run.summaries:
            for name in self.locals:
                memory.drop(name)
            return
        # Under a summary one name serves many calls. A pointer that outlives this call must not
        # pass for a pointer to the next call's block, so the name stays, marked as dead.
        named = memory.referents() | memory.reading.escaped
        named.update(name for value in returned.regs for name in pointers.blocks(value))
        for name in self.locals & memory.blocks.keys():
            if name in named:
                memory.kill(name, surely=True)
            elif not memory.blocks[name].summary:
                memory.drop(name)


def activate(run: Pass, routine: Routine, scope: Key, at: Location | None) -> Activation:
    return (run.activation or Activation)(run, routine, scope, at)
