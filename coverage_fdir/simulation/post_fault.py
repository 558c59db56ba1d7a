"""What follows from each first fault on the switched model, and the runs that show it."""

import math
from dataclasses import dataclass, replace

import numpy as np

from converters.switched.converter import Switched
from converters.switched.failures.hardware import HardwareState
from converters.switched.fault_run import FaultInstant, FaultRun, RunLength, Scenario, play
from converters.switched.solver.kernel import TICKS
from coverage_fdir.analysis.chain.fault_model import FaultModel
from coverage_fdir.analysis.findings import fmea
from coverage_fdir.analysis.limits import Limit
from coverage_fdir.analysis.steady.margin import Margin
from coverage_fdir.analysis.steady.verdict import SteadyVerdict
from coverage_fdir.analysis.transient.fault_runs import FaultRuns
from coverage_fdir.analysis.transient.initial_states import along, at_rest
from coverage_fdir.analysis.transient.runner import FaultRunner
from coverage_fdir.analysis.transient.starts import Start
from coverage_fdir.analysis.transient.switched import SwitchedTransients
from coverage_fdir.errors import InputError, suggest
from coverage_fdir.simulation.first_faults import FirstFaults, as_designed
from coverage_fdir.simulation.reference_run import NOMINAL, TRANSIENT, ReferenceRun, Target
from coverage_fdir.simulation.scenario import HEALTHY, LONGEST_RUN, scenario_of

_LEAD_PERIODS = 2  # of steady state, before the fault or the worst input
_TAIL_PERIODS = 20  # after the worst input has ended
_SETTLING_TIMES = 4  # that a plain run waits, which leaves 3e-4 of a disturbance
_MOST_SETTLING_PERIODS = 2000


@dataclass(frozen=True)
class PostFault:
    """One case of a fault: its scenario, the post-fault configuration, and the runs that show them."""

    fault_model: FaultModel
    scenario: Scenario
    configuration: HardwareState

    @property
    def converter(self) -> Switched:
        return _runner(self.fault_model).converter

    @property
    def steady_limits(self) -> tuple[Limit, ...]:
        return self.fault_model.steady.problem.limits

    @property
    def transient_limits(self) -> tuple[Limit, ...]:
        return _runner(self.fault_model).limits

    @property
    def verdict(self) -> SteadyVerdict:
        """How the post-fault configuration stands against the steady limits."""
        return self.fault_model.steady.verdict(self.converter.canonical(self.configuration))

    def fault_runs(self, limits: tuple[Limit, ...] | None = None) -> FaultRuns:
        """Return the analysis's own runs, held to the transient limits or to these."""
        return _runner(self.fault_model).out_of(self.scenario.before, limits)

    def nominal_start(self) -> Start:
        """Return the steady state at the nominal inputs, struck as the phase turns on."""
        nominal = (0.0,) * len(self.fault_model.regime.inputs)
        initial = at_rest(self.converter, self.scenario.before, nominal, NOMINAL)
        return Start(replace(initial, period=_LEAD_PERIODS), self.fault_runs().turn_on(self.scenario))

    def plain_run(self) -> ReferenceRun:
        """Return the run from the nominal start, left to settle after the last act."""
        start, settling = self.nominal_start(), self.fault_runs().settling(self.scenario)
        instant = start.initial.struck_at(start.share)
        acts = play(self.converter, self.scenario, instant, RunLength(settling)).acts
        last_change = max([instant.strike, *(act.tick for act in acts)]) // TICKS
        wait = min(_SETTLING_TIMES * settling, _MOST_SETTLING_PERIODS)
        _require_steppable(last_change, self.converter)
        return ReferenceRun(self.fault_model.regime, self.scenario, instant, last_change + wait)

    def run_under_worst_input(self, margin: Margin, longest: float = math.inf) -> ReferenceRun:
        """Return the post-fault configuration under a margin's worst input, or under its last `longest` periods."""
        converter = self.converter
        configuration = converter.canonical(self.configuration)
        inputs = margin.waveform.per_period(converter.period)
        lead = np.tile(inputs[0], (_LEAD_PERIODS * converter.hardware.controller.frame, 1))
        inputs = np.vstack([lead, inputs])
        initial = along(converter, configuration, inputs, int(max(len(inputs) - longest, 0)), "")
        row = margin.linear.point.model.outputs.model_rows[margin.row]
        return ReferenceRun(
            self.fault_model.regime,
            Scenario(configuration, configuration, protected=False),
            FaultInstant(initial.state, initial.inputs, 0),
            len(initial.inputs) + _TAIL_PERIODS,
            "the worst input",
            Target(margin.limit.name, margin.limit, row, margin.center, margin.value_at(margin.linear.excursion)),
        )

    def run_from(self, start: Start, fault_runs: FaultRuns, number: int | None = None) -> ReferenceRun:
        """Return one of `fault_runs` in full, with their limit of this number as its target."""
        run = fault_runs.whole_run(self.scenario, start)
        target = None if number is None else self._target(run, fault_runs, number)
        _require_steppable(max((act.tick for act in run.acts), default=0) // TICKS, self.converter)
        instant, periods = run.instant.spelled_out(), math.ceil(run.end / TICKS)
        return ReferenceRun(self.fault_model.regime, self.scenario, instant, periods, start.initial.label, target)

    def _target(self, run: FaultRun, fault_runs: FaultRuns, number: int) -> Target:
        """Return the limit of this number, on the signal that goes furthest towards it in the run."""
        limit = fault_runs.limits[number]
        name = TRANSIENT + limit.name if limit in self.transient_limits else limit.name
        if self.converter.signals.is_i2t(limit.quantity):
            return Target(name, limit, max(fault_runs.rows[number], key=run.i2t), 0.0)
        rows = fault_runs.judged_rows(number, run.configuration) or fault_runs.rows[number]
        row = max(rows, key=lambda row: limit.sign * run.extremes[limit.side, row])
        return Target(name, limit, row, float(self.converter.dynamics(self.scenario.before).values[row]))


def post_faults_of(
    faults: FirstFaults, fault: str | None, handled: bool = True, delay: float | None = None
) -> list[PostFault]:
    """Return one for each regime, and for each group of parts that differ. The first has the least coverage."""
    if fault is None:
        undisturbed = Scenario(HEALTHY, HEALTHY, protected=False)
        return [PostFault(fault_model, undisturbed, HEALTHY) for fault_model in faults.fault_models]
    if not isinstance(fault, str) or fault not in faults.cases:
        raise InputError(f"No first fault has the name {fault!r:.60}. {suggest(str(fault), faults.cases)}")
    cases = faults.cases[fault]
    if len(cases) > 1:
        cases = sorted(cases, key=lambda case: fmea.coverage([case]).inside)
    return [_post_fault(case, handled, delay) for case in cases]


def _post_fault(case: fmea.Case, handled: bool, delay: float | None) -> PostFault:
    runner = _runner(case.fault_model)
    is_as_designed = handled and delay is None
    # Otherwise neither the detectors nor the design's own delay play any part.
    outcome = as_designed(case) if is_as_designed else case.intended._replace(delay=0.0)
    scenario = scenario_of(case.fault.name, outcome, handled, delay, runner.scenario)
    if scenario.delay > LONGEST_RUN * runner.converter.period:
        raise InputError(f"A delay of {scenario.delay:g} s is over {LONGEST_RUN:,} periods. Give a shorter one.")
    configuration = outcome.configuration if handled else scenario.during
    assert isinstance(configuration, HardwareState)
    return PostFault(case.fault_model, scenario, configuration)


def _require_steppable(last_act: int, converter: Switched) -> None:
    """Raise `InputError` if the last act comes after more periods than another simulator can be asked to step."""
    if last_act > LONGEST_RUN:
        seconds = last_act * converter.period
        raise InputError(f"Protection acts after {seconds:.3g} s, over {LONGEST_RUN:,} periods. Give a shorter delay.")


def _runner(fault_model: FaultModel) -> FaultRunner:
    assert isinstance(fault_model.transients, SwitchedTransients)
    return fault_model.transients.runner
