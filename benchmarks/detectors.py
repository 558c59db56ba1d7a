"""A million healthy periods against the edge of a detector's window."""

import numpy as np

import coverage_fdir as cf
from benchmarks.harness import Row
from converters.switched.solver.kernel import TICKS

_BURST = 300  # periods


def healthy_peak(result, periods, seed=0):
    """The highest that the first detector's signal goes in a run of random inputs, many of them at their extremes.

    The inputs are made here, from the design's ranges alone, so the run owes nothing to the analysis.
    """
    converter, inputs, random = result.design.converter, result.design.inputs, np.random.default_rng(seed)
    rows = list(converter.signals.alarm_rows.values())
    peak = -np.inf
    for _ in range(periods // _BURST):
        w = np.array([_burst(entry, random) for entry in inputs]).T
        start = converter.orbit(converter.healthy, w[0].tolist()).state
        for _, run in converter.course(converter.healthy, start, w).advance(_BURST * TICKS, resolution=6):
            peak = max(peak, run.highs[:, rows].max())
    return float(peak)


def _burst(entry, random):
    low, high = entry.low - entry.nominal, entry.high - entry.nominal

    def level(low, high, count=None):
        return np.clip(random.uniform(2 * low - high, 2 * high - low, count), low, high)

    if entry.step is None:
        hold = np.exp(random.uniform(0, np.log(60)))
        return level(low, high, _BURST + 1)[np.cumsum(random.random(_BURST) < 1 / hold)]
    start = random.choice([low, high, min(low + entry.step, high), max(high - entry.step, low), level(low, high)])
    end = level(max(start - entry.step, low), min(start + entry.step, high))
    return np.where(np.arange(_BURST) < 20, start, end)


def run():
    rows = []
    for name, load in (("steps of 4 A", {"step": "4 A"}), ("any load waveform", {})):
        settings = {
            "inputs.load_current": {"min": "12 A", "max": "20 A", **load},
            "requirements.output_voltage": {"min": "1.6 V", "max": "2 V"},
            "analysis.max_faults": 1,
        }
        result = cf.analyze(cf.load_design("detector-fast", settings))
        edge, peak = result.detectors[0].healthy_extent, healthy_peak(result, 1_000_200)
        work = f"detector-fast with {name}: a million healthy periods"
        rows.append(
            Row(
                work,
                f"peak {peak:.3f} A",
                f"the window starts at {edge:.3f} A",
                "within 5 % below it",
                0.95 * edge < peak < edge,
            )
        )
    return rows
