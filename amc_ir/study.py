"""One program, loaded and surveyed, and ready for its trials."""

from collections.abc import Mapping

from amc_ir.analysis.budget import Budget
from amc_ir.analysis.refine.witness import Witness, find_witness
from amc_ir.analysis.trial import Analyzer
from amc_ir.cfg.instructions import Draw
from amc_ir.estimation.choice import Choice, choose
from amc_ir.estimation.deadline import NEVER, Deadline, TimeIsUp
from amc_ir.estimation.engine import Policy
from amc_ir.estimation.lessons import Evidence
from amc_ir.estimation.pool import available_cores
from amc_ir.estimation.tactics import Tactics
from amc_ir.estimation.tally import Tally
from amc_ir.frontend import Build, Loaded, load
from amc_ir.options import Options
from amc_ir.reports.report import Site

# A run that takes longer to repeat in the interpreter is written down only for --witnesses.
MOST_WITNESS_STEPS = 300_000
# For all outcomes together, or the cost would grow with their number times the length of the program.
MOST_STEPS_OF_ALL_WITNESSES = 1_000_000
# For the survey that stands in for one which ran out of time.
HASTY_STEPS = 50_000


class Study:
    """A program that draws nothing has one trial, which stands for all."""

    def __init__(self, options: Options, deadline: Deadline = NEVER) -> None:
        self.options, self.deadline = options, deadline
        self.loaded = load_program(options)
        self.analyzer = Analyzer(self.loaded.program)
        self.outcomes = tuple(dict.fromkeys([*options.reach, *self.loaded.events, *self.analyzer.outcomes]))
        options.check_limits(self.outcomes)
        self.warnings = self.loaded.warnings
        if "assert" in options.max and not self.analyzer.has_assertions:
            self.warnings += ("--max assert: the program has no assertion; NDEBUG would remove them all",)
        try:
            with deadline.enforced():
                self.survey = self.analyzer.survey(Budget(options.steps, options.unroll))
        except TimeIsUp:  # No trial will follow, and the analyzer may have been cut short anywhere.
            self.analyzer = Analyzer(self.loaded.program)
            self.survey = self.analyzer.survey(Budget(min(options.steps, HASTY_STEPS), unroll=0))
        possible = {site.outcome for site in self.survey.verdict.may}
        self.tracked = tuple(name for name in self.outcomes if name in possible)
        self.trials = options.trial_count if self.survey.random else 1
        self.jobs = options.jobs or available_cores()
        self.policy = Policy(
            self.survey.budget, Tactics(self.trials, options.effort) if options.refine else None
        )

    def choose_engine(self, trials: int) -> Choice:
        wish, seed = self.options.engine, self.options.seed
        return choose(
            wish,
            self.analyzer,
            self.tracked,
            seed=seed,
            trials=trials,
            policy=self.policy,
            jobs=self.jobs,
            deadline=self.deadline,
        )

    def is_settled(self, tally: Tally) -> bool:
        """Whether each limit is shown, or is so far below the rate of `may` that it never will be."""
        statistics, trials = self.options.statistics, tally.trials
        return bool(self.options.max) and all(
            name not in self.tracked
            or not most  # Only a proof shows 0.
            or statistics.upper(tally.may[name], trials) <= most
            or statistics.lower(tally.may[name], trials) > most
            for name, most in self.options.max.items()
        )

    def draws(self) -> list[Site]:
        blocks = (block for function in self.loaded.program.functions.values() for block in function.blocks)
        return sorted(
            {Site(*i.at) for block in blocks for i in block.instructions if isinstance(i, Draw) and i.at}
        )

    def witnesses(self, evidence: Mapping[str, Evidence]) -> dict[str, Witness]:
        """For each outcome that some trial is known to reach, that trial's run."""
        options = self.options
        witnesses: dict[str, Witness] = {}
        left = MOST_STEPS_OF_ALL_WITNESSES
        for name, (seed, overrides, (trial, inputs, steps)) in sorted(evidence.items()):
            if options.witnesses or steps <= min(left, MOST_WITNESS_STEPS):
                left -= steps
                self.analyzer.overrides = overrides
                found = find_witness(self.analyzer, seed, trial, steps, inputs, name, self.loaded.stubs)
                witnesses |= {name: found} if found else {}
        return witnesses


def load_program(options: Options) -> Loaded:
    return load(build_of(options))


def build_of(options: Options) -> Build:
    return Build(
        files=options.files,
        include_dirs=options.include_dirs,
        defines=options.defines,
        target=options.target,
        clang=options.clang,
        clang_args=options.clang_args,
        entry=options.entry,
        models=options.models,
        reach=options.reach,
        interrupts=options.interrupts,
        malloc_may_fail=options.malloc_may_fail,
        compile_commands=options.compile_commands,
    )
