"""The stages of one analysis in their order, each of which adds to the report.

A stage that few runs need imports its own code.
"""

import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from math import inf
from typing import TYPE_CHECKING

from amc_ir import pace
from amc_ir.cfg.measures import without_records
from amc_ir.cfg.program import Program
from amc_ir.counts.profile import Evidence
from amc_ir.counts.tally import Tally
from amc_ir.engines.choice import interpreting
from amc_ir.frontend.devices.placement import unread_warnings
from amc_ir.kinds import Stop, gravest
from amc_ir.method import Series, Trials, run_trials
from amc_ir.options import Options
from amc_ir.reports import horizon, provenance, witness
from amc_ir.reports.assemble import assemble, statistics_of
from amc_ir.reports.foresight import weaker_advice
from amc_ir.reports.limits import withhold
from amc_ir.reports.report import Measure, Report
from amc_ir.reports.text import loose_outcomes
from amc_ir.semantics.analyzer import Analyzer
from amc_ir.stop import NEVER, Deadline
from amc_ir.study import Study
from amc_ir.vacuity import Vacuity, endless_waits

if TYPE_CHECKING:
    from amc_ir.adversaries.fixed.adversary import FixedInputs
    from amc_ir.adversaries.run import AdversaryRun
    from amc_ir.rare.run import RareRun

# For the trials of measures under --method rare, which is chosen for horizons that trials can hardly follow.
MAX_PLAIN_STEPS = 10**10


class Analysis:
    """Its time counts from `start`. Where Ctrl-C cuts only the diagnosis short, it `is_interrupted`."""

    def __init__(self, given: Options, start: float) -> None:
        if given.witnesses:
            witness.prepare_folder(given.witnesses)
        self._given, self._start = given, start
        self._deadline = Deadline(start + given.time_limit) if given.time_limit else NEVER
        self._study = study = Study(given, self._deadline)
        self._options = study.options  # A horizon brings more steps.
        self._program = without_records(study.loaded.program) if study.measures else study.loaded.program
        self._is_weaker = _has_weaker_adversary(study)
        self._weaker: AdversaryRun | None = None
        self._rare: RareRun | None = None
        self._choice = interpreting("python", study.analyzer, study.tracked)
        # Under --method rare the first has the trials of every region, and the measures have the second.
        self._series = self._of_measures = Series(Tally())
        self._advice: tuple[str, ...] = ()
        self.is_interrupted = False

    @property
    def has_trials(self) -> bool:
        """Whether the report rests on more than the pre-analysis."""
        return bool(self._rare or self._weaker or self._series.tally.trials)

    def run(self, progress: Callable[[int, int], None], notify: Callable[[str], None] | None) -> Report:
        study, options = self._study, self._options
        vacuities = study.vacuities() if options.max else None  # before the trials use up the time
        weaker = self._weaker = self._begin_weaker()
        for_all = weaker.options_for_all if weaker else options
        is_needed = not weaker or weaker.needs_trials or study.measures
        witnesses = study.witnesses(self._against_all(for_all, progress, notify) if is_needed else {})
        if options.witnesses:
            witness.write_replays(options.witnesses, witnesses, study.loaded.stubs, options)
        if vacuities is None:
            vacuities = study.vacuities() if study.may_be_vacuous(self._series) else []
        vacuities += endless_waits(study.pre_analysis.verdict)
        doubts = self._doubts(vacuities)
        report = assemble(
            for_all,
            study.outcomes,
            study.pre_analysis,
            self._series,
            witnesses={name: witness.describe(found) for name, found in witnesses.items()},
            with_limits=not (self._rare or weaker),  # They are for the last of the bounds.
            engine=self._choice.name,
            assumptions=study.loaded.assumptions,
            warnings=doubts + self._choice.warnings,
            seconds=0.0,
            draws=study.draws(),
            provenance=provenance.record(self._given, study.loaded.origin),
        )
        report = self._with_sensitivity(self._with_last_bounds(self._described(report, for_all)))
        if study.horizon_cost and loose_outcomes(report):
            report = replace(
                report, advice=(*horizon.out_of_reach(study.horizon_cost, self._given), *report.advice)
            )
        report = withhold(
            report,
            pre_analysis=study.pre_analysis.verdict,
            vacuities=vacuities,
            parameters=study.parameters(),
            doubts=doubts,
            strict=options.strict,
        )
        report = self._diagnosed(report) if loose_outcomes(report) else report
        return replace(report, seconds=round(time.perf_counter() - self._start, 3))

    # The ordinary bounds

    def _against_all(
        self, options: Options, progress: Callable[[int, int], None], notify: Callable[[str], None] | None
    ) -> Mapping[str, Evidence]:
        """The trials, or else `--method rare`. Gives what is known to reach each outcome."""
        study, deadline = self._study, self._deadline.halfway() if self._is_weaker else self._deadline
        if study.is_rare:
            return self._partition(options, deadline, progress)
        cost = None if study.is_proved and not study.measures else study.horizon_cost
        if notify and cost and (note := horizon.warn_early(cost, self._given, study.trials)):
            notify(note)
        if watch := pace.current():
            watch.total = study.trials
        # Measures need all the trials.
        is_hopeless = self._weaker.is_hopeless if self._weaker and not study.measures else None
        self._choice, self._series = study.sample(progress, deadline, is_hopeless)
        self._of_measures, found = self._series, self._series.tally.profile.found
        return {name: Evidence(options.seed, None, each) for name, each in found.items()}

    def _partition(
        self, options: Options, deadline: Deadline, progress: Callable[[int, int], None]
    ) -> Mapping[str, Evidence]:
        from amc_ir.rare.run import RareRun

        study = self._study
        if study.measures:
            self._of_measures = self._measure_alone(deadline.halfway())
            study.analyzer = Analyzer(self._program)
            deadline = Deadline(-inf) if self._of_measures.stopped == "interrupt" else deadline
        self._rare = run = RareRun(study.analyzer, study.tracked, options, study.settings, study.jobs)
        with pace.doing("partitions"):
            run.run(deadline, progress)
        self._choice, self._series = run.sampling.choice, Series(run.sampling.tally)
        return run.sampling.evidence

    def _doubts(self, vacuities: list[Vacuity]) -> tuple[str, ...]:
        study = self._study
        return (
            *self._options.warnings,
            *study.warnings,
            *unread_warnings(study.loaded.unread_devices, study.pre_analysis.verdict),
            *study.seedings(self._series.tally),
            *(each.warning for each in vacuities),
        )

    def _described(self, report: Report, for_all: Options) -> Report:
        if self._rare:
            from amc_ir.reports.rare import complete

            report = complete(report, self._rare, replace(for_all, max={}) if self._weaker else for_all)
        return replace(
            report,
            adversary=self._options.adversary,
            horizon=horizon.describe(self._options),
            handlers=self._study.handlers(),
            unanalyzed=self._study.loaded.unanalyzed,
        )

    # Weaker adversaries

    def _begin_weaker(self) -> "AdversaryRun | None":
        """None where all adversaries give the outcomes the same bounds."""
        study = self._study
        if study.is_proved or not self._is_weaker:
            return None
        from amc_ir.adversaries.run import AdversaryRun

        tracked = tuple(name for name in study.tracked if name not in study.settings.proved)
        run = AdversaryRun(self._program, tracked, self._options, self._deadline)
        run.begin()
        return run

    def _fixed_inputs(self, program: Program) -> "FixedInputs":
        """Of the program, or of a copy of it."""
        from amc_ir.adversaries.fixed.adversary import FixedInputs

        study = self._study
        analyzer = study.analyzer if program is study.analyzer.program else Analyzer(program)
        settings = self._series.settings or study.settings
        return FixedInputs(analyzer, study.tracked, self._options, settings, study.jobs, self._choice.engine)

    def _with_last_bounds(self, report: Report) -> Report:
        """Those of the measures and of a weaker adversary, and with them the limits."""
        study, options, found = self._study, self._options, list[Measure]()
        if study.measures:
            found, stopped = self._bound_measures(report.stopped)
            report = replace(report, stopped=stopped)
        if weaker := self._weaker:
            from amc_ir.reports import adversary

            weaker.finish(adversary.uppers(report, weaker.answers), report.stopped, self._fixed_inputs)
            report = adversary.complete(report, weaker, options)
        elif options.adversary == "all" and study.pre_analysis.random:
            report = replace(report, advice=(*report.advice, *weaker_advice(report, study.loaded.program)))
        if study.measures:
            from amc_ir.reports import measures

            report = measures.complete(report, found, options)
        return replace(report, advice=(*report.advice, *self._advice))

    # Measures

    def _measure_alone(self, deadline: Deadline) -> Series:
        """A partition steers the draws toward an outcome, so the measures get trials of their own."""
        study, options = self._study, self._options
        trials, cost = study.trials, study.horizon_cost
        if (
            cost
            and cost.steps
            and study.settings.budget.follows_ticks
            and not (options.trials or options.margin)
        ):
            trials = min(trials, MAX_PLAIN_STEPS // (cost.steps * cost.weight))
        if trials < study.trials:
            self._advice += (
                f"The measures got {trials:,} plain trials, as each must follow every tick. "
                "Set --trials for more, or write a threshold as an event, which --method rare can bound.",
            )
        return run_trials(
            Trials(study.choose_engine(max(trials, 1), outcomes=()).engine),
            seed=options.seed,
            trials=trials,
            settings=study.settings,
            jobs=study.jobs,
            scheduler=options.scheduler,
            deadline=deadline,
        )

    def _bound_measures(self, stopped: Stop | None) -> tuple[list[Measure], Stop | None]:
        """Also says why the run has `stopped`, after this work too."""
        from amc_ir.reports.measures import bound_all

        study, options, series = self._study, self._options, self._of_measures
        stopped = gravest(stopped, series.stopped)
        if not self._is_weaker:
            statistics = statistics_of(options, study.pre_analysis, series)
            return bound_all(
                study.measures, series.tally.measures, options, study.outcomes, statistics
            ), stopped
        from amc_ir.adversaries.measures.run import MeasureRun
        from amc_ir.reports.weaker_measures import bound_weaker

        deadline = self._deadline.halfway() if self._weaker else self._deadline
        until = Deadline(-inf) if stopped == "interrupt" else deadline
        run = MeasureRun(study.loaded.program, options, series.settings or study.settings, study.jobs, until)
        found = bound_weaker(study.measures, series, options, study.outcomes, run)
        return found, gravest(stopped, run.stopped)

    # What changes no bound

    def _with_sensitivity(self, report: Report) -> Report:
        study = self._study
        if not (study.scored and study.pre_analysis.random):
            return report
        from amc_ir.sensitivity.complete import with_elasticities

        estimates = self._rare.estimates if self._rare else None
        return with_elasticities(report, study.scored, self._series.tally.scores, estimates, self._deadline)

    def _diagnosed(self, report: Report) -> Report:
        from amc_ir.reports import loose

        # Where a partition has steered the draws, a trial cannot be repeated by its number alone.
        settings = None if self._rare or report.stopped == "interrupt" else self._series.settings
        report, self.is_interrupted = loose.diagnosed(
            report, self._choice, self._series.tally, settings, self._options, self._deadline
        )
        return report


def _has_weaker_adversary(study: Study) -> bool:
    """False where all adversaries have the same bounds."""
    if study.options.adversary == "all" or not study.pre_analysis.random:
        return False
    from amc_ir.adversaries.foresight import has_inputs

    return has_inputs(study.loaded.program)
