"""From the linked module to the draft of a whole program: its functions, its start and its end."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

from llvmlite.binding import ModuleRef

from amc_ir.cfg.draft import DraftProgram
from amc_ir.cfg.errors import ReadError
from amc_ir.cfg.llvm import read
from amc_ir.errors import UnsupportedError
from amc_ir.frontend.build import Build
from amc_ir.frontend.models.effects import verifier
from amc_ir.frontend.models.effects.lowering import Environment, GeneratorRanges
from amc_ir.frontend.models.effects.system import define_standard_streams
from amc_ir.frontend.models.externals import ProgramExternals
from amc_ir.frontend.models.library import Library
from amc_ir.frontend.models.user import Model
from amc_ir.frontend.names import source_name
from amc_ir.frontend.start import add_start, run_at_exit
from amc_ir.frontend.symbols import ModuleSymbols, unread_parameters
from amc_ir.frontend.ticks import add_counter, end_ticks_at_returns


class Drafted(NamedTuple):
    program: DraftProgram
    environment: Environment


@dataclass(frozen=True, slots=True)
class Drafter:
    """`devices` has the volatile bytes of undefined variables.

    Only a horizon or a rate needs ticks to be counted.
    """

    build: Build
    module: ModuleRef
    symbols: ModuleSymbols
    models: Mapping[str, Model]
    library: Library
    devices: Mapping[str, range]
    ranges: GeneratorRanges
    counts_ticks: bool

    @property
    def replaced(self) -> set[str]:
        """The functions whose bodies do not count."""
        return {verifier.OVERRIDING, *self.models}

    def draft(self, more: Collection[str]) -> Drafted:
        """What the entry function needs, and what `more` functions do."""
        build, library, symbols = self.build, self.library, self.symbols
        environment = Environment(
            build.malloc_may_fail,
            library.errno,
            symbols.extern_variables,
            ranges=self.ranges,
            counts_ticks=self.counts_ticks,
        )
        externals = ProgramExternals(symbols, self.models, build, environment)
        try:
            program = read(self.module, externals, [build.entry, *library.exit_handlers, *more])
        except ReadError as error:
            raise UnsupportedError(str(error)) from error
        for name in self.devices.keys() & program.globals:
            program.globals[name] = replace(program.globals[name], volatile=self.devices[name])
        ticks = [s for s in symbols.defined if source_name(s) in build.ticks and not externals.overrides(s)]
        end_ticks_at_returns(program, ticks, is_counted=self.counts_ticks)
        if self.counts_ticks:
            add_counter(program, build.horizon)
        program.globals |= environment.variables
        define_standard_streams(program)
        unread = unread_parameters(symbols.defined[build.entry])
        add_start(program, build.entry, unread, environment, keeps_order=build.keeps_order)
        run_at_exit(program, [*library.exit_handlers, *program.destructors], environment)
        return Drafted(program, environment)
