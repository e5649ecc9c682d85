"""One program, loaded and pre-analyzed, and ready for its trials."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from math import inf
from typing import TYPE_CHECKING

from amc_ir import horizon, pace
from amc_ir.cfg.instructions import Draw, Havoc, Input, Outside
from amc_ir.cfg.measures import measure_sites
from amc_ir.cfg.points_to import instructions
from amc_ir.counts.measures import MeasureInfo
from amc_ir.counts.profile import Evidence
from amc_ir.counts.tally import Tally
from amc_ir.deterministic import begin
from amc_ir.engines.choice import ChosenEngine, choose
from amc_ir.errors import UnsupportedError
from amc_ir.frontend import Build, Loaded, load
from amc_ir.frontend.handlers.requests import show_rate
from amc_ir.frontend.names import source_name
from amc_ir.host import available_cores
from amc_ir.method import Series, Trials, run_trials
from amc_ir.options import Options
from amc_ir.refinement import proofs
from amc_ir.refinement.heuristics import Heuristics
from amc_ir.refinement.settings import Settings
from amc_ir.refinement.witness import WitnessRun, find_witness
from amc_ir.reports.limits import Suspects
from amc_ir.reports.report import Handler, Site
from amc_ir.semantics.analyzer import Analyzer, concrete_limit
from amc_ir.semantics.budget import Budget
from amc_ir.semantics.inputs import Inputs
from amc_ir.semantics.parameters import doubtful_parameters
from amc_ir.semantics.verdict import (
    BUILT_IN_OUTCOMES,
    INVALID_PARAMETERS,
    SAME_SEED,
    SEEDED_AGAIN,
    Loss,
    Verdict,
    is_hidden,
)
from amc_ir.stop import NEVER, Deadline
from amc_ir.tuning import SHORT_PROOF_DIVISOR
from amc_ir.vacuity import Vacuity, find_vacuities, has_assumptions

if TYPE_CHECKING:
    from amc_ir.sensitivity.plan import ScoredProgram

# A run that takes longer to repeat in the interpreter is written down only for --witnesses.
MAX_WITNESS_STEPS = 300_000
# For all outcomes together, or the cost would grow with their number times the length of the program.
MAX_STEPS_OF_ALL_WITNESSES = 1_000_000
# Each trial of a group holds a range for each.
MAX_MEASURES = 256


class Study:
    """A program with its options. If it draws nothing, one trial stands for all."""

    def __init__(self, options: Options, deadline: Deadline = NEVER) -> None:
        self.options, self.deadline = options, deadline
        self.loaded = load_program(options)
        self.scored: ScoredProgram | None = None
        if options.sensitivity:
            from amc_ir.sensitivity.plan import scored

            self.scored = scored(self.loaded)
            self.loaded = replace(self.loaded, program=self.scored.program)
        self.analyzer = Analyzer(self.loaded.program)
        names = dict.fromkeys([*options.reach, *self.loaded.events, *self.analyzer.outcomes])
        self.outcomes = tuple(name for name in names if not is_hidden(name))
        if len(self.analyzer.measures) > MAX_MEASURES:
            raise UnsupportedError(
                f"{', '.join(options.files)}: a program may have {MAX_MEASURES} measures at most"
            )
        options.check_limits(self.outcomes, self.analyzer.measures)
        self.warnings = self.loaded.warnings
        if "assert" in options.max and not self.analyzer.has_assertions:
            self.warnings += ("--max assert: the program has no assertion; NDEBUG would remove them all",)
        self.warnings += tuple(
            f"{name} is only in code that is never analyzed, so its bound is an empty 0"
            for name in options.max
            if name in self.loaded.events and name not in self.analyzer.outcomes
        )
        budget = Budget(options.steps, options.unroll)
        with pace.doing("pre-analysis"):
            self.horizon_cost = horizon.measure(self.loaded.program, deadline)
        if self.horizon_cost:
            budget = self.horizon_cost.budget(budget)
            self.options = replace(options, steps=budget.steps)
        self.preliminaries = begin(self.analyzer, budget, options.engine, deadline)
        self.analyzer, self.pre_analysis = self.preliminaries.analyzer, self.preliminaries.pre_analysis
        possible = {site.outcome for site in self.pre_analysis.verdict.may}
        self.tracked = tuple(name for name in self.outcomes if name in possible)
        self.trials = options.trial_count if self.pre_analysis.random else 1
        self.jobs = options.jobs or available_cores()
        self.settings = Settings(
            self.pre_analysis.budget, Heuristics(self.trials, options.effort) if options.refine else None
        )
        self.measures = self._cap_measures() if self.analyzer.measures else {}
        self._may_prove = self._may_prove_by_modes = options.refine
        self._is_hopeless: Callable[[Tally], bool] | None = None
        # Refining even one trial can cost more than a short proof. A long one waits for what trials show.
        verdict, self.is_rare = (
            self.pre_analysis.verdict,
            options.method == "rare" and self.pre_analysis.random,
        )
        self._prove(
            possible - verdict.must, verdict.losses, is_short=self.pre_analysis.random and not self.is_rare
        )
        self._spare_ticks()
        if self.is_rare:
            self.tracked = tuple(name for name in self.tracked if name not in self.settings.proved)

    def _cap_measures(self) -> dict[str, MeasureInfo]:
        from amc_ir.refinement.measures.caps import with_least_caps

        options, verdict = self.options, self.pre_analysis.verdict
        if options.refine:
            verdict = with_least_caps(self.analyzer, self.pre_analysis, options.effort, self.deadline)
            self.pre_analysis = self.pre_analysis._replace(verdict=verdict)
        sites = measure_sites(self.loaded.program)
        infos = {name: MeasureInfo(sites[name], verdict.greatest.get(name, 0.0)) for name in sites}
        caps = {name: min(info.greatest, options.cap.get(name, inf)) for name, info in infos.items()}
        self.settings = self.settings._replace(measures=replace(self.settings.measures, caps=caps))
        return infos

    @property
    def is_proved(self) -> bool:
        return self.settings.proved.issuperset(self.tracked)

    def _spare_ticks(self) -> None:
        """Where all is proved for any number of ticks, following them would show nothing."""
        if self.horizon_cost and self.is_proved and not self.measures:
            self.settings = self.settings._replace(budget=replace(self.settings.budget, unroll=0))

    def _prove(self, open: set[str], losses: Iterable[Loss], *, is_short: bool = False) -> bool:
        """The relational pre-analysis, if a fixpoint may be to blame. Says whether it helped."""
        if not (self._may_prove and proofs.may_help(open & set(self.tracked), losses)):
            return False
        effort = self.options.effort / (SHORT_PROOF_DIVISOR if is_short else 1)
        verdict = proofs.by_relations(self.analyzer, self.pre_analysis, effort, self.deadline)
        self._may_prove = is_short and verdict is None
        return self._adopt(verdict, open)

    def _prove_by_modes(self, open: set[str], tally: Tally) -> bool:
        if not (self._may_prove_by_modes and self.pre_analysis.random and proofs.is_left_to_modes(tally)):
            return False
        self._may_prove_by_modes = False
        return self._adopt(
            proofs.by_modes(self.analyzer, self.pre_analysis, self.options.effort, self.deadline), open
        )

    def _adopt(self, verdict: Verdict | None, open: set[str]) -> bool:
        if verdict is None:
            return False
        self.pre_analysis = self.pre_analysis._replace(verdict=verdict)
        proved = frozenset(self.tracked) - {site.outcome for site in verdict.may}
        self.settings = self.settings._replace(proved=proved)
        self._spare_ticks()
        return not proved.isdisjoint(open)

    def choose_engine(self, trials: int, outcomes: tuple[str, ...] | None = None) -> ChosenEngine:
        requested, seed = self.options.engine, self.options.seed
        return choose(
            requested,
            self.analyzer,
            self.tracked if outcomes is None else outcomes,
            seed=seed,
            trials=trials,
            settings=self.settings,
            jobs=self.jobs,
            deadline=self.deadline,
        )

    def sample(
        self,
        progress: Callable[[int, int], None] | None,
        deadline: Deadline | None = None,
        is_hopeless: Callable[[Tally], bool] | None = None,
    ) -> tuple[ChosenEngine, Series]:
        """They end by an earlier `deadline` than the study's, or once a tally `is_hopeless`."""
        whole, self.deadline, self._is_hopeless = self.deadline, deadline or self.deadline, is_hopeless
        try:
            return self._sample(progress)
        finally:
            self.deadline = whole

    def _sample(self, progress: Callable[[int, int], None] | None) -> tuple[ChosenEngine, Series]:
        """Run the trials, but not the one that the preliminaries have settled."""
        options, run, is_long = self.options, self.preliminaries.run, self.preliminaries.is_long
        if run and options.engine == "native" and run.choice.name != "native":
            run = None
        is_done = run and (run.is_exact or (is_long and not options.refine))
        choice = run.choice if run and (is_done or not is_long) else self.choose_engine(self.trials)
        done = run.tally(witnesses=options.refine) if run and is_done else None
        series = self._run_trials(choice, done, progress)
        if run and not is_done and (is_long or series.stopped):
            series = series._replace(tally=run.improved(series.tally, witnesses=options.refine))
        return choice, series

    def _run_trials(
        self, choice: ChosenEngine, done: Tally | None, progress: Callable[[int, int], None] | None
    ) -> Series:
        """After a proof the trials begin again, and spend nothing on what it has ruled out."""
        options, has_proof = self.options, False

        def ends(tally: Tally) -> bool:
            nonlocal has_proof
            is_settled = bool(self._is_hopeless and self._is_hopeless(tally))
            is_settled |= options.stop_early and self.is_settled(tally)
            if is_settled or tally.trials == self.trials or proofs.is_due(tally, options.effort):
                open = {site.outcome for site in tally.sites if not tally.must[site.outcome]}
                has_proof = self._prove(open, tally.losses) or self._prove_by_modes(open, tally)
            return is_settled or has_proof

        series = run_trials(
            Trials(choice.engine),
            seed=options.seed,
            trials=self.trials,
            settings=self.settings,
            jobs=self.jobs,
            done=done,
            scheduler=options.scheduler,
            deadline=self.deadline,
            is_settled=ends,
            progress=progress,
        )
        if not has_proof or series.stopped == "interrupt":
            return series
        again = self._run_trials(choice, None, progress)
        is_cut_short = again.stopped != "settled" and again.tally.trials < series.tally.trials
        return series._replace(stopped=series.stopped and again.stopped) if is_cut_short else again

    def is_settled(self, tally: Tally) -> bool:
        """Whether each limit is shown, or is so far below the rate of `may` that it never will be."""
        statistics, trials = self.options.statistics, tally.trials
        are_outcomes_settled = bool(self.options.max) and all(
            name not in self.tracked
            or name in self.settings.proved
            or not most  # Only a proof shows 0.
            or statistics.upper(tally.may[name], trials) <= most
            or statistics.lower(tally.may[name], trials) > most
            for name, most in self.options.max.items()
        )
        if not (are_outcomes_settled and self.measures):
            return are_outcomes_settled
        from amc_ir.reports.measures import are_settled

        return are_settled(self.measures, tally.measures, self.options, self.outcomes)

    def vacuities(self) -> list[Vacuity]:
        program = self.loaded.program
        # Under `--max` this comes before the trials, and so before a long proof.
        with_relations = bool(self.settings.proved or (self._may_prove and self.options.max))
        return (
            find_vacuities(program, self.options, self.jobs, self.deadline, with_relations=with_relations)
            if has_assumptions(program)
            else []
        )

    def may_be_vacuous(self, series: Series) -> bool:
        """Whether the trials bring good news that an empty assumption could explain."""
        names = [name for name in self.outcomes if name not in BUILT_IN_OUTCOMES]
        names += ["assert"] * self.analyzer.has_assertions
        is_good = series.tally.vacuous == series.tally.trials or not all(series.tally.may[n] for n in names)
        return (is_good or bool(self.measures)) and series.stopped != "interrupt"

    def seedings(self, tally: Tally) -> Iterator[str]:
        """Warnings where ideal draws may hide that a real generator repeats its numbers."""
        sites = tally.sites or self.pre_analysis.verdict.may
        for outcome, at in sorted(site for site in sites if site.at):
            if outcome == SEEDED_AGAIN or (outcome == SAME_SEED and tally.must[outcome]):
                yield (
                    f"{at}: a run seeds the generator again; the same seed repeats the same numbers, "
                    "but the bounds take all draws to be independent"
                )

    def handlers(self) -> tuple[Handler, ...]:
        return tuple(
            Handler(source_name(symbol), Site(*at) if at else None, evidence, rate and show_rate(rate))
            for symbol, at, evidence, _, rate in self.loaded.handlers
        )

    def draws(self) -> list[Site]:
        bodies = map(instructions, self.loaded.program.functions.values())
        return sorted({Site(*i.at) for body in bodies for i in body if isinstance(i, Draw) and i.at})

    def parameters(self) -> Suspects:
        doubtful = list(doubtful_parameters(self.loaded.program))
        return Suspects(
            sure={
                Site(*at)
                for outcome, at in self.pre_analysis.verdict.may
                if outcome == INVALID_PARAMETERS and at
            },
            possible={Site(*each.at) for each in doubtful if not each.ordered},
            ordered={Site(*each.at) for each in doubtful if each.ordered},
        )

    @cached_property
    def _has_choices(self) -> bool:
        """Whether a replay has anything to set. If not, a witness need not be run to be written down."""
        return (
            self.analyzer.has_draws
            or bool(self.loaded.program.rates)
            or any(
                (isinstance(i, Input | Havoc) or (isinstance(i, Outside) and i.dests))
                and i.name in self.loaded.stubs
                for function in self.loaded.program.functions.values()
                for i in instructions(function)
            )
        )

    @pace.doing("witnesses")
    def witnesses(self, evidence: Mapping[str, Evidence]) -> dict[str, WitnessRun]:
        """For each outcome that some trial is known to reach, that trial's run."""
        options = self.options
        witnesses: dict[str, WitnessRun] = {}
        left = MAX_STEPS_OF_ALL_WITNESSES
        for name, (seed, overrides, (trial, inputs, steps)) in sorted(evidence.items()):
            if inputs == Inputs() and not self._has_choices:
                witnesses[name] = WitnessRun(trial, (), (), single=True)
            elif steps > concrete_limit(options.steps):
                if options.witnesses:
                    self.warnings += (
                        f"the run that reaches {name} is too long to write down; raise --steps",
                    )
            elif options.witnesses or steps <= min(left, MAX_WITNESS_STEPS):
                left -= steps
                self.analyzer.overrides = overrides
                found = find_witness(
                    self.analyzer, seed, trial, steps, inputs, name, self.loaded.stubs, options.ticks
                )
                witnesses |= {name: found} if found else {}
        return witnesses


@pace.doing("reading")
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
        ticks=options.ticks,
        horizon=options.horizon_ticks,
        masks=options.masks,
        unmasks=options.unmasks,
        devices=options.devices,
        malloc_may_fail=options.malloc_may_fail,
        compile_commands=options.compile_commands,
        adversary=options.adversary,
    )
