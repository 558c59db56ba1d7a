"""The search of one design for a scenario that crosses a limit which the analysis says is kept."""

import math
import zlib
from typing import NamedTuple

import numpy as np

from benchmarks.falsifier.scenarios import random_scenario
from benchmarks.falsifier.stepping import run_scenario, scales
from converters.base import NoOperatingPointError
from converters.faults import Lost
from converters.switched.converter import Switched
from converters.switched.failures.sizes import at_size, size_range
from coverage_fdir.design.load import vary

HEALTHY = "no fault"
SCENARIOS = 50
SIZES = (0.0, 0.23, 0.59, 0.83, 1.0)
"""Where a range of sizes is tried: at its ends, and at places that halving it would not find."""
ROUNDING = 1e-4
"""A limit counts as crossed by over this share of its signal's scale. Less may be what is left of a transient."""


class Crossing(NamedTuple):
    """`excess` is how far the limit is crossed, as a share of its signal's scale."""

    fault: str
    limit: str
    value: float
    excess: float
    account: str

    def __str__(self):
        return f"{self.fault}: {self.account}"


class Findings(NamedTuple):
    """What was tried on one design, and the worst crossing of each fault that has one."""

    is_valid: bool
    faults: int
    covered: int
    scenarios: int
    crossings: tuple[Crossing, ...]


class Subject:
    """A design on its switched circuit, with every part kept apart."""

    def __init__(self, design):
        if design.input_shape != "box":
            raise ValueError("The falsifier draws its inputs from a box. Remove inputs.shape.")
        is_switched = isinstance(design.converter, Switched)
        circuit = design.converter if is_switched else vary(design, {"analysis.model": "switched"}).converter
        self.design, self.converter = design, Switched(circuit.hardware, merge=False)
        self.outcomes = {HEALTHY: [None]}
        """By fault, each way in which it can end at each part that can have it."""
        for fault in self.converter.faults(self.converter.healthy):
            self.outcomes.setdefault(fault.name, []).extend(self._at_some_sizes(fault))

    def _at_some_sizes(self, fault):
        """Return the outcomes that can happen: at sizes across the fault's range, if it has one."""
        healthy, outcomes = self.converter.healthy, [each for each in fault.outcomes if each.probability]
        sizes = size_range(self.converter.hardware, healthy, fault)
        if sizes is None:
            return outcomes
        tried = [sizes.between(sizes.low, sizes.high, share) for share in SIZES]
        return [at_size(healthy, outcome, sizes.effect, size) for outcome in outcomes for size in tried]

    def runs(self, fault, count, seed):
        """Yield random scenarios of a fault, each with its excursions or else the reason why it has none."""
        random = np.random.default_rng([seed, zlib.crc32(fault.encode())])
        outcomes = self.outcomes[fault]
        for _ in range(count):
            outcome = outcomes[random.integers(len(outcomes))]
            scenario = random_scenario(random, self.design.inputs, self.converter.period, self._waits(outcome))
            if outcome and isinstance(outcome.configuration, Lost):
                yield scenario, outcome.configuration.reason
                continue
            try:
                yield scenario, run_scenario(self.converter, outcome, scenario)
            except NoOperatingPointError as error:
                yield scenario, str(error)

    def _waits(self, outcome):
        """Return the times after the fault at which protection may act, in periods."""
        if outcome is None:
            return []
        hardware = self.converter.hardware
        seconds = {each.detector.filter + each.detector.blanking + each.detector.latency for each in hardware.channels}
        if hardware.fuses:
            seconds.add(0.0)
        if outcome.during is not None:
            seconds.add(outcome.delay)
        return [each / hardware.period for each in sorted(seconds)]

    def crossings(self, fault, scenario, excursions):
        """Yield each limit that one run crosses. Limits on an I2t are not checked."""
        words = scenario.describe(self.design.inputs)
        if isinstance(excursions, str):
            yield Crossing(fault, "", math.nan, math.inf, f"{excursions}; {words}")
            return
        onset = ["the fault grows slowly"] if excursions.came_slowly else []
        words = "; ".join((words, *onset, *excursions.events))
        signals, sizes = self.converter.signals, scales(self.converter)
        cut_off = self.converter.hardware.dead_phase_rows(excursions.configuration)
        for name, sign, limit, row, value in self._extents(excursions):
            may_rest_at_zero = row in cut_off and sign * limit < 0
            excess = sign * (value - limit) / sizes[row]
            if excess > ROUNDING and not may_rest_at_zero:
                reaches = f"{signals[row].name} reaches {value:.5g} {signals[row].unit}"
                yield Crossing(fault, name, value, excess, f"{reaches} against {name} = {limit:.5g}; {words}")

    def _extents(self, excursions):
        """Yield each limit's name, sign and value, with each signal that it applies to and how far that goes."""
        signals = self.converter.signals
        for prefix, ranges, (lows, highs) in (
            ("", self.design.requirements, excursions.steady),
            ("transient.", self.design.transient_requirements, excursions.transient),
        ):
            for quantity, (low, high) in ranges.items():
                for row in () if signals.is_i2t(quantity) else signals.rows_of(quantity):
                    yield f"{prefix}{quantity}.min", -1, low, row, lows[row]
                    yield f"{prefix}{quantity}.max", 1, high, row, highs[row]


def falsify(analysis, seed=0, scenarios=SCENARIOS):
    """Return the `Findings` on a valid design's healthy converter, and on each fault whose strict coverage is 1."""
    if not analysis.valid:
        return Findings(False, len(analysis.first_faults), 0, 0, ())
    subject = Subject(analysis.design)
    covered = [fault.name for fault in analysis.first_faults if fault.strict_coverage == 1]
    worst, count = [], 0
    for fault in (HEALTHY, *covered):
        runs = list(subject.runs(fault, scenarios, seed))
        count += len(runs)
        crossings = [crossing for run in runs for crossing in subject.crossings(fault, *run)]
        if crossings:
            worst.append(max(crossings, key=lambda crossing: crossing.excess))
    return Findings(True, len(analysis.first_faults), len(covered), count, tuple(worst))
