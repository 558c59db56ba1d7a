"""The longest delay up to which every switch-level run stays within its limits. It is an estimate."""

from converters.switched.fault_run import Scenario
from coverage_fdir.analysis.limits import Limit
from coverage_fdir.analysis.transient.fault_runs import FaultRuns, RunSummary
from coverage_fdir.analysis.transient.protocol import Deadline
from coverage_fdir.analysis.transient.runner import FaultRunner
from coverage_fdir.analysis.transient.starts import Start


class LongestDelays:
    def __init__(self, runner: FaultRunner) -> None:
        self._runner, self._period = runner, runner.converter.period
        self._settings = runner.steady.problem.settings.delays
        self._found: dict[tuple[Scenario, tuple[Limit, ...]], Deadline] = {}

    def of(self, scenario: Scenario, limits: tuple[Limit, ...]) -> Deadline:
        """Return the longest delay that the scenario could have in place of its own."""
        if (scenario, limits) not in self._found:
            self._found[scenario, limits] = self._search(scenario, self._runner.out_of(scenario.before, limits))
        return self._found[scenario, limits]

    def _search(self, scenario: Scenario, runs: FaultRuns) -> Deadline:
        """Find the delay at which the worst start so far fails, try all the others just short of it, and repeat."""
        worst = _worst_run(runs, scenario, 0.0)
        if not worst.safe:
            return Deadline("none", None, _nearest_limit(runs, worst))
        if scenario.after is None:
            return Deadline("any")

        during = self._runner.converter.canonical(scenario.during)
        lasts_unhandled = self._runner.steady.keeps(during, self._runner.lasting(runs.limits))
        if lasts_unhandled:
            delay = self._period * (self._settings.lasting_settlings * runs.settling(scenario))
        else:
            delay = self._period * self._settings.longest_periods

        failing = None
        while True:
            delay, crossing = self._longest_from(worst.start, runs, scenario, delay)
            failing = crossing or failing
            worst = _worst_run(runs, scenario, delay)
            if worst.safe:
                break
        if failing is not None:
            return Deadline("limited", delay, _nearest_limit(runs, failing))
        return Deadline("any") if lasts_unhandled else Deadline("over", delay)

    def _longest_from(
        self, start: Start, runs: FaultRuns, scenario: Scenario, ceiling: float
    ) -> tuple[float, RunSummary | None]:
        """Return the longest safe delay from one start, up to `ceiling` seconds, and the run that fails just beyond."""
        safe, unsafe = 0.0, min(self._settings.first_periods * self._period, ceiling)
        failing = runs.summary(scenario._replace(delay=unsafe), start)
        while failing.safe:
            if unsafe >= ceiling:
                return ceiling, None
            safe, unsafe = unsafe, min(2 * unsafe, ceiling)
            failing = runs.summary(scenario._replace(delay=unsafe), start)

        while unsafe - safe > self._settings.precision * unsafe + self._settings.resolution_periods * self._period:
            middle = (safe + unsafe) / 2
            run = runs.summary(scenario._replace(delay=middle), start)
            if run.safe:
                safe = middle
            else:
                unsafe, failing = middle, run
        return safe, failing


def _worst_run(runs: FaultRuns, scenario: Scenario, delay: float) -> RunSummary:
    probes = runs.worst_runs(scenario._replace(delay=delay), probing=True)
    return max(probes, key=lambda run: (not run.safe, run.used.max()))


def _nearest_limit(runs: FaultRuns, run: RunSummary) -> str:
    return runs.limits[int(run.used.argmax())].name
