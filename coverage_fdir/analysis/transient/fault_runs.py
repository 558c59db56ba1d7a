"""The way from one configuration to the next on the switched model: the worst of many switch-level runs.

Each script is played from the corners of the inputs and from the worst states of the reachable set, at instants across
the period, and the instant is then refined where a limit comes nearest. These are estimates, not proofs.
"""

import math
from collections.abc import Callable, Hashable, Sequence
from functools import cache, cached_property, partial
from itertools import count
from typing import NamedTuple

import numpy as np

from converters.base import NoOperatingPointError
from converters.parts import QUANTITIES
from converters.switched.converter import Switched
from converters.switched.failures.hardware import HardwareState
from converters.switched.fault_run import Act, FaultRun, RunLength, Scenario, play
from converters.switched.solver.kernel import TICKS
from coverage_fdir.analysis.limits import Limit
from coverage_fdir.analysis.steady.points import describe
from coverage_fdir.analysis.steady.reach import Reach
from coverage_fdir.analysis.steady.verdict import Steady
from coverage_fdir.analysis.transient import initial_states as onsets
from coverage_fdir.analysis.transient.initial_states import InitialState
from coverage_fdir.arrays import Array

_INSTANTS, _REFINED, _HALVINGS = 4, 12, 4
_SAMPLES, _SEED = 96, 0
_ROOMY = 0.9
_CLEAR = 0.7
"""A limit is refined unless the excursion takes under this share of the room."""


class RunSummary(NamedTuple):
    """One trial in brief. `used` is, for each limit, the share of its room that the excursion takes."""

    situation: InitialState
    share: float
    used: Array
    acts: tuple[Act, ...]
    configuration: HardwareState
    strike: int

    @property
    def safe(self) -> bool:
        return bool((self.used <= 1).all())


Start = tuple[InitialState, float]
"""With the share of the period at which the fault comes."""
Measure = Callable[[RunSummary], float]


class FaultRuns:
    """The runs out of one configuration, held to `limits`."""

    def __init__(self, steady: Steady, before: HardwareState, limits: Sequence[Limit]) -> None:
        assert isinstance(steady.converter, Switched)
        self.steady, self.converter, self.before, self.limits = steady, steady.converter, before, limits
        reach = steady.sets_of(before).reach
        assert reach is not None
        self.reach, signals = reach, self.converter.signals
        self.rows = [signals.rows_of(limit.quantity) for limit in limits]
        self._centers = self.converter.dynamics(before).values
        self._watched = sorted({*(row for rows in self.rows for row in rows), *signals.alarm_rows.values()})
        self._traced = any(signals.is_i2t(limit.quantity) for limit in limits)
        self.count = 0
        """How many runs have been made."""
        self._settlings: dict[HardwareState, int] = {}
        self._runs: dict[tuple[Scenario, bool], list[RunSummary]] = {}
        self._extra: dict[Hashable, list[InitialState]] = {}

    @cached_property
    def corners(self) -> list[InitialState]:
        """At rest, the nominal point first."""
        inputs = self.steady.regime.inputs
        return [onsets.at_rest(self.converter, self.before, p.w, describe(inputs, p.w)) for p in self.reach.points]

    @cached_property
    def situations(self) -> list[InitialState]:
        """Those, and the worst states for the output voltage, the phase currents and all that has a limit."""
        return self.corners + self._worst_for(self.before)

    def _worst_for(self, configuration: Hashable) -> list[InitialState]:
        """The worst inputs of this configuration, played on the one before the fault."""
        is_i2t = self.converter.signals.is_i2t
        quantities = {*QUANTITIES, *(each.quantity for each in self.limits if not is_i2t(each.quantity))}
        both_ways = [Limit(quantity, sign, 0.0) for quantity in sorted(quantities) for sign in (-1, 1)]
        reach = self.steady.reach(configuration, both_ways)
        assert reach is not None
        found: dict[Hashable, InitialState] = {}
        linear = {(each.stated, each.row): each for each in reach.extents if not math.isnan(each.exact)}.values()
        searched = (each for each in self.reach.extents if each.searched)
        for extent, waveform in [*((e, e.waveform) for e in linear), *((e, e.worst_input) for e in searched)]:
            for each in onsets.worst_inputs(self.converter, self.before, extent, waveform):
                stored = np.array(list(each.state.stored.values()), dtype=np.float32).round(4)
                found.setdefault((stored.tobytes(), each.inputs.tobytes(), each.period), each)
        return list(found.values())

    def settling(self, script: Scenario) -> int:
        if (key := script.after or script.during) not in self._settlings:
            reaches = [self.reach, self._reach_after(script)]
            self._settlings[key] = max(onsets.settling(reach.nominal) for reach in reaches if reach)
        return self._settlings[key]

    def _reach_after(self, script: Scenario) -> Reach | None:
        last = self.converter.canonical(script.after or script.during)
        return self.steady.sets_of(last).reach if self.steady.enter(last, self.steady.full_depths)[0].inside else None

    def trial(
        self,
        script: Scenario,
        situation: InitialState,
        share: float,
        traced: bool = False,
        whole: bool = True,
        seconds: float = math.inf,
    ) -> FaultRun:
        """Unless it is wanted `whole`, a run ends once it is far beyond a limit. With `seconds`, it lasts that long."""
        hardware = self.converter.hardware

        def hopeless(extremes: Array, now: HardwareState) -> bool:
            still_to_act = script.protected and (hardware.fuses or hardware.armed(now))
            return not still_to_act and bool((self._used(extremes, now) > 3).any())

        far = None if whole else hopeless
        onset, settling = situation.onset(share), self.settling(script)
        until = None if seconds == math.inf else onset.strike + max(round(seconds / self.converter.period * TICKS), 1)
        length = RunLength(settling, self._watched, until, stop_early=far)
        return play(self.converter, script, onset, length, traced=traced or self._traced)

    def run(self, script: Scenario, situation: InitialState, share: float) -> RunSummary:
        self.count += 1
        try:
            trial = self.trial(script, situation, share, whole=False)
        except NoOperatingPointError:
            return RunSummary(situation, share, np.full(len(self.limits), math.inf), (), script.during, 0)
        used = self._used(trial.extremes, trial.configuration)
        for place, limit in enumerate(self.limits):
            if self.converter.signals.is_i2t(limit.quantity):
                used[place] = max(map(trial.i2t, self.rows[place])) / limit.value
        return RunSummary(situation, share, used, trial.acts, trial.configuration, trial.instant.strike)

    def _used(self, extremes: Array, last: HardwareState) -> Array:
        hardware, used = self.converter.hardware, np.zeros(len(self.limits))
        dead = hardware.dead_phase_rows(last)
        for place, (limit, rows) in enumerate(zip(self.limits, self.rows, strict=True)):
            # A phase that has been cut off is not held to a limit that keeps it from zero.
            for row in (
                row
                for row in rows
                if not self.converter.signals.is_i2t(limit.quantity)
                and (row not in dead or limit.sign * limit.value >= 0)
            ):
                room = max(limit.sign * (limit.value - self._centers[row]), 1e-6 * abs(limit.value), 1e-300)
                used[place] = max(used[place], 1 + limit.sign * (extremes[limit.side, row] - limit.value) / room)
        return used

    def starts(self, script: Scenario) -> list[Start]:
        """Each situation, and the worst inputs of the configuration that is left, at a few instants."""
        situations = list(self.situations)
        if (after := self._reach_after(script)) and after.configuration != self.before:
            if after.configuration not in self._extra:
                self._extra[after.configuration] = self._worst_for(after.configuration)
            situations += self._extra[after.configuration]
        return self._staggered(script, situations)

    def _staggered(self, script: Scenario, situations: Sequence[InitialState]) -> list[Start]:
        """As the struck phase turns on, and at a few instants that differ between situations, to cover the period."""
        first = self.turn_on(script)
        shares = (
            [0.0, *((k + 0.618 * number % 1) / (_INSTANTS - 1) for k in range(_INSTANTS - 1))] for number in count(1)
        )
        return [(each, first + share) for each, own in zip(situations, shares, strict=False) for share in own]

    def turn_on(self, script: Scenario) -> float:
        """Of the struck phase, as a share of the period."""
        struck = (name for name, effects in script.during.faults if effects != self.before.history(name))
        phase = next((self.converter.hardware.phase_of.get(name, 0) for name in struck), 0)
        return self.converter.turn_on(self.before, phase) / TICKS

    def runs(self, script: Scenario, probing: bool = False) -> list[RunSummary]:
        """A first fault is run from every start, unless this is only `probing` for a delay."""
        thorough = self.before == self.converter.healthy and not probing
        if (script, thorough) not in self._runs:
            run_from = cache(lambda start: self.run(script, *start))
            starts = self._staggered(script, self.corners)
            if thorough or not self._settled_by(list(map(run_from, starts))):
                starts = self.starts(script)
                for measure in self._doubts(script, list(map(run_from, starts))):
                    starts += refine(starts, lambda start, measure=measure: measure(run_from(start)))  # type: ignore[misc]
            self._runs[script, thorough] = list(map(run_from, dict.fromkeys(starts)))
        return self._runs[script, thorough]

    def _settled_by(self, runs: list[RunSummary]) -> bool:
        """The corners are enough if one fails, or if all end alike with room for any input."""
        if not all(run.safe for run in runs):
            return True
        if len(lasts := {run.configuration for run in runs}) > 1:
            return False
        steady_limits = [each for each in self.limits if not self.converter.signals.is_i2t(each.quantity)]
        reaches = [
            self.steady.reach_if_any(each, steady_limits) for each in (self.before, self.converter.canonical(*lasts))
        ]
        used = np.max([run.used for run in runs], axis=0)
        for place, limit in enumerate(self.limits):
            extents = [each for reach in reaches if reach for each in reach.extents if each.stated == limit]
            used[place] += max(
                (each.exact / each.room if each.room > 0 else 1.0 for each in extents), default=used[place]
            )
        return bool((used < _ROOMY).all())

    def _doubts(self, script: Scenario, runs: list[RunSummary]) -> list[Measure]:
        """What is worth a closer look at the instant of the fault: a limit that is near, and the time to detect."""
        used = np.max([run.used for run in runs], axis=0, initial=0.0)
        found: list[Measure] = [
            partial(_use_of, k) for k in np.flatnonzero((used > _CLEAR) & (used <= 1).all()).tolist()
        ]
        reported = self.before == self.converter.healthy and script.after is None and all(run.acts for run in runs)
        return [*found, reaction] if reported else found

    def sampled(self, script: Scenario) -> list[RunSummary]:
        """From seeded starts: a random admissible input, a random state that it leads to, and a random instant."""
        return [self.run(script, *start) for start in self._samples]

    @cached_property
    def _samples(self) -> list[Start]:
        random, periods = np.random.default_rng(_SEED), onsets.settling(self.reach.nominal)
        inputs, shape, found = self.steady.regime.inputs, self.steady.design.input_shape, []
        for _ in range(_SAMPLES):
            rows = onsets.random_inputs(inputs, shape, 3 * periods, self.converter.period, random)
            found.append(
                (onsets.along(self.converter, self.before, rows, 2 * periods, "a random input"), random.random())
            )
        return found


def refine(starts: Sequence[Start], score: Callable[[Start], float]) -> list[Start]:
    """More starts: the two worst situations across the whole period, and then ever closer about the worst instant."""
    worst = sorted({start[0]: start for start in sorted(starts, key=score)}.values(), key=score)[-2:]
    found = [(situation, share + k / _REFINED) for situation, share in worst for k in range(1, _REFINED)]
    for halving in range(1, _HALVINGS + 1):
        situation, share = max([*worst, *found], key=score)
        found += [(situation, share + side / _REFINED / 2**halving) for side in (-1, 1)]
    return found


def reaction(run: RunSummary) -> float:
    """The periods from the strike to the first act."""
    return (run.acts[0].tick - run.strike) / TICKS if run.acts else math.inf


def _use_of(place: int, run: RunSummary) -> float:
    return float(run.used[place])
