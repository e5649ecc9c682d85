"""What the user asks to have analyzed."""

from dataclasses import dataclass

from amc_ir.kinds import Adversary


@dataclass(frozen=True, slots=True)
class Build:
    """The files of one program, how to compile them, and what some of its functions mean.

    Each of `models` reads like `read_adc=uniform_int(0,1023)`. A call of a function in `reach` is an
    outcome of that name. `database_args` are those that `compile_commands` has for the file at hand.
    The `horizon` is a number of ticks.
    """

    files: tuple[str, ...]
    include_dirs: tuple[str, ...] = ()
    defines: tuple[str, ...] = ()
    target: str | None = None
    clang: str | None = None
    clang_args: tuple[str, ...] = ()
    entry: str = "main"
    models: tuple[str, ...] = ()
    reach: tuple[str, ...] = ()
    interrupts: tuple[str, ...] = ()
    ticks: tuple[str, ...] = ()
    horizon: int | None = None
    masks: tuple[str, ...] = ()
    unmasks: tuple[str, ...] = ()
    devices: tuple[str, ...] = ()
    malloc_may_fail: bool = False
    compile_commands: str | None = None
    database_args: tuple[str, ...] = ()
    adversary: Adversary = "all"

    @property
    def keeps_order(self) -> bool:
        """Whether each input must follow exactly the draws that it follows in the source."""
        return self.adversary != "all"
