"""Seeded random designs. Consecutive seeds go through every built-in topology in each of its control modes."""

from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.falsifier.scenarios import log_uniform
from benchmarks.falsifier.search import HEALTHY, Subject
from converters.base import NoOperatingPointError
from coverage_fdir import InputError
from coverage_fdir.design.load import build
from coverage_fdir.design.model import Source

ATTEMPTS = 30
"""The most draws for one seed. One is dropped if its loop cannot be designed, or its circuit never settles."""
SLOWEST = 0.992
"""The greatest magnitude of a healthy pole, per period. Slower circuits take too long to step through."""
SURVEY = 6
"""The scenarios of each fault from which the limits are set."""


class Stage(NamedTuple):
    """A typical power stage at 200 kHz. `amperes` is one phase's share of the full load."""

    volts_in: float
    volts_out: float
    amperes: float
    inductance: float
    capacitance: float
    switch: str
    rectifier: str
    diode: str
    keys: dict


_COUPLED = {
    "second_inductance": 33e-6,
    "second_inductor_resistance": 0.03,
    "coupling_capacitance": 4.7e-6,
    "damping_capacitance": 22e-6,
    "damping_resistance": 3.0,
}
_FLYBACK = {"turns_ratio": 3, "secondary_resistance": 0.2}
_FORWARD = {"turns_ratio": 3, "magnetizing_inductance": 500e-6, "primary_resistance": 0.05}
_ORED = {"supply_capacitance": 47e-6, "supply_capacitor_esr": 0.01, "oring_drop": 0.025, "oring_resistance": 0.01}
_HIGH, _LOW, _MAIN = "high_side_switch", "low_side_switch", "main_switch"
STAGES = {
    "buck": Stage(12, 5, 3, 10e-6, 47e-6, _HIGH, _LOW, "diode", {}),
    "boost": Stage(12, 24, 1, 22e-6, 22e-6, _LOW, _HIGH, "diode", {}),
    "inverting-buck-boost": Stage(12, -12, 1, 22e-6, 22e-6, _HIGH, _LOW, "diode", {}),
    "four-switch-buck-boost": Stage(12, 13, 1.5, 15e-6, 33e-6, f"buck_{_HIGH}", f"buck_{_LOW}", "buck_diode", {}),
    "sepic": Stage(12, 9, 1.2, 33e-6, 22e-6, _MAIN, "rectifier_switch", "diode", _COUPLED),
    "cuk": Stage(12, -9, 1.2, 33e-6, 22e-6, _MAIN, "rectifier_switch", "diode", _COUPLED),
    "flyback": Stage(48, 12, 1.2, 200e-6, 22e-6, _MAIN, "rectifier_switch", "diode", _FLYBACK),
    "forward": Stage(48, 5, 2.5, 15e-6, 68e-6, _MAIN, "freewheel_switch", "freewheel_diode", _FORWARD),
    "ored-supplies": Stage(12, 5, 2.5, 10e-6, 22e-6, _HIGH, _LOW, "diode", _ORED),
}
MODES = ("peak-current", "voltage", "average-current", "open-loop", "digital")
KINDS = (
    *((topology, mode) for mode, topology in product(MODES, STAGES)),
    *product(("buck", "boost"), ("state-feedback", "averaged", "averaged", "averaged")),
)
"""A topology and a mode. "digital" is voltage mode with a PID, and "averaged" is state feedback on that model."""


def loaded(document):
    return build(Source(document["name"], document, Path()))


def random_document(seed):
    """Return the tables of a design file, with limits near what one of its faults needs. None if no draw works."""
    topology, mode = KINDS[seed % len(KINDS)]
    random = np.random.default_rng(seed)
    for _ in range(ATTEMPTS):
        document = {
            "format": 2,
            "name": f"Seed {seed}: {topology}, {mode}",
            "mission": {"duration": "1 year"},
            "analysis": {"max_faults": 1, "model": "averaged" if mode == "averaged" else "switched"},
            "converter": _converter(random, topology, mode),
        }
        document["inputs"] = _inputs(random, document["converter"], mode)
        document["control"] = _control(random, document["converter"], mode)
        try:
            _add_faults(random, document, mode)
            if _add_limits(random, document, seed):
                return document
        except (InputError, NoOperatingPointError):
            continue
    return None


def _near(random, value, factor=1.4):
    return _rounded(value * log_uniform(random, 1 / factor, factor))


def _rounded(value, digits=3):
    return float(f"{value:.{digits}g}")


def _pick(random, *choices):
    return choices[random.integers(len(choices))]


def _converter(random, topology, mode):
    stage = STAGES[topology]
    phases = _pick(random, 2, 2, 2, 3) if topology == "ored-supplies" else _pick(random, 1, 1, 2, 2, 2, 2, 2, 3)
    if topology in ("buck", "boost") and random.random() < 0.08:
        phases = 4
    capacitors = _pick(random, 1, 2, 3)
    has_diodes = topology in ("flyback", "forward") or random.random() < (0.2 if mode == "averaged" else 0.5)
    return {
        "topology": topology,
        "phases": phases,
        "output_voltage": _near(random, stage.volts_out, 1.25),
        "switching_frequency": _near(random, 200e3, 1.25),
        "inductance": _near(random, stage.inductance),
        "inductor_resistance": _near(random, 0.07, 2),
        "switch_resistance": _near(random, 0.03, 2),
        "capacitors": capacitors,
        "capacitance": _near(random, stage.capacitance * phases / capacitors),
        "capacitor_esr": _near(random, 0.025, 2.5),
        "short_resistance": _near(random, 0.05, 5),
        **({"rectifier": "diode", "diode_drop": 0.4} if has_diodes else {"rectifier": "synchronous"}),
        **stage.keys,
    }


def _inputs(random, converter, mode):
    stage, period = STAGES[converter["topology"]], 1 / converter["switching_frequency"]
    spread = _pick(random, 0, 0, 0.05, 0.1, 0.2) * (0.25 if mode == "open-loop" else 1)
    voltage = {"min": _rounded(stage.volts_in * (1 - spread)), "max": _rounded(stage.volts_in * (1 + spread))}
    voltage["step"] = _rounded(_pick(random, 0, 0, 0.3) * spread * stage.volts_in)
    full = _near(random, stage.amperes * converter["phases"] * 0.8)
    load = {"min": _rounded(full * random.uniform(0.3, 0.8)), "max": full}
    step = _rounded((full - load["min"]) * random.uniform(0.2, 1))
    slew = f"{step / period / random.uniform(2, 10) / 1e6:.3g} A/us"
    load |= _pick(
        random,
        *[{"step": step}] * 12,
        *[{"step": 0}] * 4,
        {"step": step, "slew": slew},
        {"step": step, "repeats": True},
        {},
        {"bandwidth": _rounded(0.05 / period)},
    )
    return {"input_voltage": voltage if spread else float(stage.volts_in), "load_current": load}


def _control(random, converter, mode):
    topology, frequency = converter["topology"], converter["switching_frequency"]
    stage = STAGES[topology]
    control = {"mode": mode, "max_duty": {"forward": 0.48, "flyback": 0.7}.get(topology, 0.9)}
    if topology == "ored-supplies" and mode != "open-loop":
        control["droop"] = _near(random, 0.08)
    sense = 0.5 if topology == "flyback" else 0.1
    crossover = _rounded(frequency * log_uniform(random, 0.01, 0.08))
    if mode == "peak-current":
        control |= {"current_sense": sense, "ramp": _near(random, 0.35), "crossover": crossover}
    elif mode == "average-current":
        inner = {"crossover": _near(random, frequency / 10, 1.2)}
        control |= {"current_sense": sense, "current_loop": inner, "crossover": _rounded(crossover / 2)}
    elif mode == "voltage":
        control |= {"crossover": _rounded(frequency * log_uniform(random, 0.03, 0.1)), "phase_margin": 45}
        control["feed_forward"] = bool(random.random() < 0.3)
    elif mode == "digital":
        volts_per_duty = 4 * abs(stage.volts_out)
        typical = {"kp": 0.3, "ki": 4000, "kd": 1e-5}
        gains = {name: _near(random, gain / volts_per_duty, 2) for name, gain in typical.items()}
        control |= {"mode": "voltage", "pid": {**gains, "sample_time": _pick(random, 1, 2) / frequency}}
    elif mode != "open-loop":
        bandwidth = frequency * log_uniform(random, 0.05, 0.09) * (1 if topology == "buck" else 0.5)
        control = {"mode": "state-feedback", "bandwidth": _rounded(bandwidth)}
        if random.random() < 0.5:
            control["integral_corner"] = _rounded(bandwidth / 8)
    return control


def _add_faults(random, document, mode):
    """Add two failure modes, and the protection that they call for."""
    converter = document["converter"]
    stage = STAGES[converter["topology"]]
    rectifier = stage.diode if converter["rectifier"] == "diode" else stage.rectifier
    mild = [
        ("inductor", "drift", {"drift": _near(random, 0.7, 1.3)}),
        ("capacitor", "drift", {"drift": _near(random, 0.6)}),
        (stage.switch, "drift", {"drift": _near(random, 5, 2)}),
        ("voltage_sensor", "gain", {"gain": _near(random, 1, 1.06)}),
        ("current_sensor", "gain", {"gain": _near(random, 1, 1.5)}),
    ]
    if converter["capacitors"] > 1:
        mild.append(("capacitor", "open", {}))
    severe = [(part, effect, {}) for part in (stage.switch, rectifier) for effect in ("open", "short")]
    severe.append(("inductor", "open", {}))
    is_redundant = converter["phases"] > 1
    second = _pick(random, *(severe if is_redundant else mild))
    faults = [_pick(random, *(each for each in mild if each[0] != second[0])), second]
    document["parts"] = {part: {"rate": "10 FIT", "modes": {effect: 1.0}, **size} for part, effect, size in faults}
    if is_redundant:
        _add_protection(random, document, mode, is_short=faults[1][1] == "short")


def _add_protection(random, document, mode, is_short):
    converter = document["converter"]
    period, phases = 1 / converter["switching_frequency"], converter["phases"]

    def periods(low, high):
        return _rounded(period * log_uniform(random, low, high))

    if is_short or random.random() < 0.3:
        converter["isolation"] = {"input": 0.005, "output": 0.005}
        converter["interlock"] = bool(random.random() < 0.5)
    kinds = ("fdir", "overcurrent", "difference", "fuse") if is_short else ("none", "fdir", "fdir", "difference")
    kind = "fdir" if mode == "averaged" else _pick(random, *kinds)
    if kind == "fdir":
        document["fdir"] = {"delay": periods(0.1, 5) if is_short else periods(0.5, 200)}
    if kind in ("none", "fdir"):
        return
    circuit = Subject(loaded(document)).converter
    orbit = circuit.orbit(circuit.healthy)
    mean, peak = abs(orbit.means[0]), abs(np.array(orbit.extremes)[:, 0]).max()
    load = document["inputs"]["load_current"]
    survivor_peak = peak * phases / (phases - 1) * 2 * load["max"] / (load["min"] + load["max"])
    if kind == "overcurrent":
        level = _rounded(survivor_peak * random.uniform(1.3, 2.5))
        watch = {"signal": "phase_current", "above": level, "below": -level, "blanking": periods(0.02, 1)}
        document["detectors"] = {"overcurrent": {**watch, "latency": periods(0.05, 1)}}
    elif kind == "difference":
        level = _rounded(mean * random.uniform(0.3, 0.7))
        blanking = periods(0.1, 3) if is_short else periods(1, 400)
        watch = {"difference": "phase_current", "below": -level, "filter": periods(1.5, 5), "blanking": blanking}
        document["detectors"] = {"imbalance": {**watch, "latency": periods(0.1, 30)}}
    else:
        rating = _rounded(survivor_peak * random.uniform(1, 1.5))
        converter["fuse_resistance"] = 0.01
        document["protection"] = {"fuses": {"fuse": {"rating": rating, "i2t": _rounded(rating**2 * periods(5, 2000))}}}


def _add_limits(random, document, seed):
    """Set the limits by a few runs of the faults that can be survived. Return whether the healthy circuit works.

    Most limits leave room. One of them is near what the runs need, on either side of it, so verdicts go both ways.
    """
    setpoint = document["converter"]["output_voltage"]
    # A short is handled only in a design that has transient limits.
    document["requirements"] = {"transient": {"output_voltage": {"max": 100 * abs(setpoint)}}}
    subject = Subject(loaded(document))
    signals = subject.converter.signals
    healthy = _needs(subject, HEALTHY, seed) if _is_quick(subject.converter) else None
    if healthy is None:
        return False
    needs = [need for fault in subject.outcomes if fault != HEALTHY and (need := _needs(subject, fault, seed))]
    centers = subject.converter.orbit(subject.converter.healthy).means
    ends = [("output_voltage", "min", -1), ("output_voltage", "max", 1), ("phase_current", "max", 1)]
    limits = [(kind, *end) for kind in ("steady", "transient") for end in ends]
    tight = _pick(random, *limits)
    load = document["inputs"]["load_current"]
    room = 1.0 if "step" in load and "repeats" not in load else 1.5  # A few random waveforms fall short of the worst.
    tables = {"steady": {}, "transient": {}}
    for limit in limits:
        kind, quantity, end, sign = limit
        rows = signals.rows_of(quantity)
        center = centers[rows].mean()

        def excursion(runs, kind=kind, rows=rows, sign=sign, center=center):
            return max((sign * (getattr(run, kind)[:, rows] - center)).max() for run in runs)

        factor = room * (random.uniform(0.95, 1.3) if limit == tight else random.uniform(1.5, 2.5))
        headroom = max(room * 1.25 * excursion(healthy), *(factor * excursion(runs) for runs in (healthy, *needs)))
        tables[kind].setdefault(quantity, {})[end] = _rounded(center + sign * headroom, 5)
    document["requirements"] = tables["steady"]
    # The averaged model's transients are judged so cautiously that few faults would be left to falsify.
    is_judged_once_settled = document["analysis"]["model"] == "averaged" and random.random() < 0.7
    if not is_judged_once_settled:
        document["requirements"]["transient"] = tables["transient"]
    return True


def _is_quick(converter):
    """Return whether the healthy circuit settles soon. A pole at 1 is the state of a block that is idle."""
    model = converter.dynamics(converter.healthy)
    poles = np.linalg.eigvals(model.A)
    return bool((abs(poles[~np.isclose(poles, 1)]) < SLOWEST**model.lift).all())


def _needs(subject, fault, seed):
    """Return some runs of a fault. None as soon as one shows that no sensible limits would let it be survived."""
    setpoint, output = subject.converter.hardware.controller.setpoint, subject.converter.signals.output_row
    runs = []
    for _, run in subject.runs(fault, SURVEY, seed):
        if isinstance(run, str) or not run.has_settled or (fault == HEALTHY and run.events):
            return None
        if abs(run.steady[:, output] / setpoint - 1).max() > 0.3:
            return None
        runs.append(run)
    return runs
