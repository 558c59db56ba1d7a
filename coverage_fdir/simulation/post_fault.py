"""What follows from each first fault on the switched model, and the runs that show it."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from converters.faults import Lost, Outcome
from converters.switched.failures.hardware import HardwareState
from converters.switched.fault_run import FaultInstant, RunLength, Scenario, play
from converters.switched.solver.kernel import TICKS
from coverage_fdir.analysis.chain.fault_model import FaultModel, strict_in_all_regimes
from coverage_fdir.analysis.findings import fmea
from coverage_fdir.analysis.findings.fmea import Case
from coverage_fdir.analysis.limits import Limit
from coverage_fdir.analysis.regimes import fault_models_of
from coverage_fdir.analysis.result import Analysis
from coverage_fdir.analysis.run import study
from coverage_fdir.analysis.steady.margin import Margin
from coverage_fdir.analysis.steady.set_choice import SetChoice
from coverage_fdir.analysis.steady.verdict import SteadyVerdict
from coverage_fdir.analysis.transient import initial_states as onsets
from coverage_fdir.analysis.transient.fault_runs import FaultRuns, RunSummary
from coverage_fdir.analysis.transient.switched import SwitchedTransients
from coverage_fdir.design.built_in_models import switched_hardware
from coverage_fdir.design.model import Design
from coverage_fdir.errors import InputError, suggest
from coverage_fdir.simulation.reference_run import NOMINAL, TRANSIENT, ReferenceRun, Target
from coverage_fdir.simulation.simulate import on_switched_model

_LEAD, _TAIL, _MOST_SETTLING, _MOST_DELAY = 2, 20, 2000, 200_000  # periods
_DECAYS = 4
"""A plain run waits this many times `onsets.settling`, which leaves 3e-4 of a disturbance."""


class NoCircuitError(InputError):
    def __init__(self, fault: str, reason: str) -> None:
        super().__init__(f"After {fault!r} there is no circuit to simulate: {reason}. Name another fault.")
        self.reason = reason


class UnsettledError(InputError):
    """The healthy circuit has no stable steady state."""


class SwitchedDesign(NamedTuple):
    """A design on the switched model: its regimes, and the cases of each first fault."""

    fault_models: Sequence[FaultModel]
    cases: Mapping[str, Sequence[Case]]


def circuit_of(subject: Analysis | Design) -> SwitchedDesign:
    """Raises `InputError` unless the design has a circuit, and that has a steady state."""
    design = on_switched_model(subject.design if isinstance(subject, Analysis) else subject)
    if isinstance(subject, Analysis) and design is subject.design:
        found = SwitchedDesign(subject.details.fault_models, subject.details.cases)
    else:
        fault_models = fault_models_of(design, SetChoice(exact=True))
        found = SwitchedDesign(fault_models, fmea.first_cases(fault_models))
    for each in found.fault_models:
        if reason := each.steady.verdict(each.converter.healthy).reason:
            raise UnsettledError(
                f"At switch level the healthy circuit does not work: {reason.rstrip('.')}. Mend that first."
            )
    return found


@dataclass(frozen=True)
class PostFault:
    """What follows from one case of a fault, which ends in `last`, and the runs that show it."""

    fault_model: FaultModel
    script: Scenario
    last: HardwareState

    @property
    def transients(self) -> SwitchedTransients:
        assert isinstance(self.fault_model.transients, SwitchedTransients)
        return self.fault_model.transients

    @property
    def sets(self) -> SteadyVerdict:
        return self.fault_model.steady.verdict(self.transients.converter.canonical(self.last))

    @property
    def at_rest(self) -> onsets.InitialState:
        nominal = (0.0,) * len(self.fault_model.regime.inputs)
        return replace(onsets.at_rest(self.transients.converter, self.script.before, nominal, NOMINAL), period=_LEAD)

    def plain(self) -> ReferenceRun:
        """Struck as the phase turns on, and left to settle."""
        converter, trials = self.transients.converter, self.transients.runner.out_of(self.script.before)
        onset = self.at_rest.struck_at(trials.turn_on(self.script))
        acts = play(converter, self.script, onset, RunLength(trials.settling(self.script))).acts
        wait = min(_DECAYS * trials.settling(self.script), _MOST_SETTLING)
        periods = max([onset.strike, *(each.tick for each in acts)]) // TICKS + wait
        return ReferenceRun(self.fault_model.regime, self.script, onset, periods)

    def once_settled(self) -> Iterator[tuple[float, Margin]]:
        """Each steady limit of the configuration that is left, with the share of its room that is spare."""
        for each in self.sets.margins:
            if not math.isnan(each.linear.excursion):
                yield each.normalised, each

    def under_worst_input(self, extent: Margin, longest: float = math.inf) -> ReferenceRun:
        """In the configuration that is left. Of an input of over `longest` periods, only the end is kept."""
        converter, limit = self.transients.converter, extent.limit
        last, rows = converter.canonical(self.last), extent.waveform.per_period(converter.period)
        rows = np.vstack([np.tile(rows[0], (_LEAD * converter.hardware.controller.frame, 1)), rows])
        start = onsets.along(converter, last, rows, int(max(len(rows) - longest, 0)), "")
        linear = extent.value_at(extent.linear.excursion)
        return ReferenceRun(
            self.fault_model.regime,
            Scenario(last, last, protected=False),
            FaultInstant(start.state, start.inputs, 0),
            len(start.inputs) + _TAIL,
            "the worst input",
            Target(limit.name, limit, extent.linear.point.model.outputs.model_rows[extent.row], extent.center, linear),
        )

    def through_fault(self, limits: Sequence[Limit]) -> Iterator[tuple[float, tuple[FaultRuns, RunSummary, int]]]:
        """For each of these limits, the share of its room that is spare, with the worst start and the limit's place."""
        trials = self.transients.runner.out_of(self.script.before, tuple(limits))
        for place in range(len(limits)):
            run = max(trials.worst_runs(self.script), key=lambda each: each.used[place])
            yield 1 - float(run.used[place]), (trials, run, place)

    def from_start(self, trials: FaultRuns, run: RunSummary, place: int | None = None) -> ReferenceRun:
        """One of the analysis's own runs, with the limit in this place as its target."""
        trial, target = trials.whole_run(self.script, run.start), None
        if place is not None:
            limit, hardware = trials.limits[place], trials.converter.hardware
            dead = hardware.dead_phase_rows(trial.configuration)
            rows = [row for row in trials.rows[place] if row not in dead or limit.sign * limit.value >= 0]
            if heat := hardware.signals.is_i2t(limit.quantity):
                row = max(trials.rows[place], key=trial.i2t)
            else:
                row = max(rows or trials.rows[place], key=lambda row: limit.sign * trial.extremes[limit.side, row])
            center = 0.0 if heat else float(trials.converter.dynamics(self.script.before).values[row])
            target = Target(TRANSIENT * (limit in self.transients.runner.limits) + limit.name, limit, row, center)
        periods = -(-trial.course.tick // TICKS)
        return ReferenceRun(
            self.fault_model.regime, self.script, trial.instant, periods, run.start.initial.label, target
        )


def sequels_of(
    circuit: SwitchedDesign, fault: str | None, handled: bool = True, delay: float | None = None
) -> list[PostFault]:
    """One for each regime, and for each group of parts that differ. The first has the least coverage."""
    if fault is None:
        healthy = HardwareState()
        return [PostFault(each, Scenario(healthy, healthy, protected=False), healthy) for each in circuit.fault_models]
    if not isinstance(fault, str) or fault not in circuit.cases:
        raise InputError(f"No first fault has the name {fault!r:.60}. {suggest(str(fault), circuit.cases)}")
    cases = circuit.cases[fault]
    ranked = sorted(cases, key=lambda case: fmea.coverage([case]).inside) if len(cases) > 1 else cases
    return [_sequel(case, handled, delay) for case in ranked]


def held_by_averaging(subject: Analysis | Design) -> set[str | None]:
    """The faults whose sequels an averaged model has within every limit, with None for the healthy converter."""
    design = subject.design if isinstance(subject, Analysis) else subject
    if switched_hardware(design.converter):
        return set()
    if not isinstance(subject, Analysis):
        subject = study(replace(design, options=replace(design.options, max_faults=1)))
    fault_models, cases = subject.details.fault_models, subject.details.cases
    held = (
        name
        for name, group in cases.items()
        if all(strict_in_all_regimes(fault_models, design.converter.healthy, _shown(case)).inside for case in group)
    )
    return {None, *held} if subject.valid else set()


def _shown(case: Case) -> Outcome:
    """The handled outcome, if it can happen."""
    possible = (each for each in case.fault.outcomes if each.probability)
    return max(possible, key=lambda each: (each.label == "handled", each.assessed))


def _sequel(case: Case, handled: bool, delay: float | None) -> PostFault:
    name, healthy, transients = case.fault.name, HardwareState(), case.fault_model.transients
    assert isinstance(transients, SwitchedTransients)
    outcome = _shown(case) if handled and delay is None else case.intended
    if isinstance(outcome.configuration, Lost):
        raise NoCircuitError(name, outcome.configuration.reason)
    during, after = outcome.during or outcome.configuration, outcome.configuration
    assert isinstance(during, HardwareState) and isinstance(after, HardwareState)
    if delay is None and not handled:
        return PostFault(case.fault_model, Scenario(healthy, during, protected=False), during)
    if delay is not None and not (handled and outcome.during):
        raise InputError(f"Nothing is done about {name!r} in this run, so it has no delay. Leave the delay out.")
    script = (
        transients.runner.scenario(healthy, outcome)
        if delay is None
        else Scenario(healthy, during, after, delay, False)
    )
    if script.delay > _MOST_DELAY * transients.converter.period:
        raise InputError(f"A delay of {script.delay:g} s is over {_MOST_DELAY:,} periods. Give a shorter one.")
    return PostFault(case.fault_model, script, after)
