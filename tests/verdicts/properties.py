"""Random whole designs, and what must hold of each.

`python -m tests.verdicts.properties MODEL FIRST LAST [untimed]` searches a range of seeds.
"""

import math
import sys
from pathlib import Path

import numpy as np
from scipy.integrate import solve_ivp

import coverage_fdir as cf
from converters import NoOperatingPointError
from coverage_fdir.analysis.transient.initial_states import random_inputs

BASE = Path(__file__).parent / "designs" / "drift.toml"
_PERIODS = 150


def random_design(seed, model, timed=True):
    """A buck or a boost whose limits and delay lie near what a lost phase needs, so that verdicts go either way.

    Unless it is `timed`, it has no transient limits, whose runs at switch level take most of the time.
    """
    random = np.random.default_rng(seed)
    between, pick = random.uniform, lambda *choices: choices[random.integers(len(choices))]
    boost, phases = pick(False, True), 2 if model == "switched" else pick(2, 3)
    volts, load, main = (24, 4, "low_side_switch") if boost else (5, 10, "high_side_switch")
    swing, window = between(0.1, 0.3) * load, between(0.025, 0.06) * volts
    peak = (load + swing) * (2.2 if boost else 1) / (phases - 1) * between(1.05, 1.6) + 1
    moves = pick({}, {"step": swing}, {"step": swing, "repeats": True})
    settings = {
        "format": 2,
        "analysis": {"model": model, "max_faults": 1 if timed and model == "switched" else "all"},
        "converter": {
            "topology": "boost" if boost else "buck",
            "phases": phases,
            "output_voltage": volts,
            "switching_frequency": 200e3,
            "inductance": between(8e-6, 12e-6),
            "inductor_resistance": 0.01,
            "switch_resistance": 0.01,
            "capacitance": between(300e-6, 600e-6),
            "capacitor_esr": 0.005,
            "isolation": {"input": 0.002, "output": 0.002},
            "interlock": True,
        },
        "control": {"bandwidth": between(3e3, 4e3) if boost else between(8e3, 12e3), "damping": between(0.7, 1.0)},
        "inputs": {
            "input_voltage": {"nominal": 12, "deviation": between(0.1, 0.6), **pick({}, {"step": 0})},
            "load_current": {"nominal": load, "deviation": swing, **moves},
        },
        "requirements": {
            "output_voltage": {"min": volts - window, "max": volts + window},
            "phase_current": {"max": peak},
            "transient": {"phase_current": {"max": peak + between(2, 12)}} if timed else {},
        },
        "parts": {main: {"rate": "40 FIT", "modes": {"short": 1.0}}},
        "fdir": {"detection": between(0.9, 0.999), "delay": between(1e-6, 8e-6), "assume_isolation": not timed},
    }
    return cf.load_design(BASE, settings)


def hardships(design):
    """By name, settings that can only make the design worse."""
    document = design.source.document
    limits, fdir = document["requirements"], document["fdir"]
    return {
        "a tighter limit": {"requirements.phase_current.max": 0.9 * limits["phase_current"]["max"]},
        "a tighter window": {"requirements.output_voltage.min": 1.008 * limits["output_voltage"]["min"]},
        "a wider load": {"inputs.load_current.deviation": 1.3 * design.inputs[1].deviation},
        "a wider source": {"inputs.input_voltage.deviation": 1.5 * design.inputs[0].deviation},
        "a longer delay": {"fdir.delay": 1.6 * fdir["delay"]},
        "less detection": {"fdir.detection": 0.9 * fdir["detection"]},
        "a harmless mode": {"parts.capacitor": {"rate": "90 FIT", "modes": {"stain": 1}, "effects": {"stain": "none"}}},
    }


def flattered(result, names):
    """The hardships under which the strict Q falls, and those under which it is below the content Q."""
    found = []
    for name in names:
        worse = cf.analyze(cf.vary(result.design, hardships(result.design)[name]))
        if worse.strict_unreliability < (1 - 1e-9) * result.strict_unreliability:
            found.append(f"{name}: strict Q falls from {result.strict_unreliability} to {worse.strict_unreliability}")
        if worse.strict_unreliability < (1 - 1e-9) * worse.unreliability:
            found.append(f"{name}: strict Q is {worse.strict_unreliability}, below {worse.unreliability}")
    return found


def overruns(result, seed, runs):
    """For each steady limit that is shown to hold: how much of its room random inputs use, in the nonlinear model.

    The room is that to the worst case itself, since a limit there would still be shown to hold.
    """
    design, random, found = result.design, np.random.default_rng(seed), []
    converter, period = design.converter, 1 / design.source.document["converter"]["switching_frequency"]
    (fault,) = converter.faults(converter.healthy)
    for configuration in (converter.healthy, converter.canonical(fault.outcomes[0].configuration)):
        (shown,) = (each for each in result.configurations if each.name == converter.describe(configuration))
        if not shown.strict_coverage:
            continue
        names = [signal.name for signal in converter.dynamics(configuration).signals]
        inputs = (_to_the_ends(design, period, random) for _ in range(runs))
        values = np.vstack([_respond(converter, configuration, rows, period) for rows in inputs])
        for limit in shown.limits:
            sign = 1 if limit.name.endswith("max") else -1
            room = sign * (limit.limit - limit.center) - limit.margin
            found.append(float((sign * (values[:, names.index(limit.signal)] - limit.center)).max() / room))
    return found


def _to_the_ends(design, period, random):
    """An admissible input. What may be any waveform is pushed to the ends of its range, where it does most."""
    rows = random_inputs(design.inputs, "box", _PERIODS, period, random)
    free = [entry.step is None for entry in design.inputs]
    return np.where(free, np.sign(rows) * [entry.deviation for entry in design.inputs], rows)


def _respond(converter, configuration, rows, period):
    times = period * np.arange(len(rows))
    if converter.model == "switched":
        try:
            return converter.respond(configuration, times, rows)[0]
        except NoOperatingPointError:
            # Near a duty of 1 / N, the step across the ESR leaves a narrow band of inputs with no orbit of one period.
            return np.empty((0, len(converter.dynamics(configuration).signals)))
    field, state = converter.vector_field(configuration), converter.dynamics_at(configuration, [rows[0]])[0].point
    starts, values = [0, *(np.flatnonzero(np.diff(rows, axis=0).any(axis=1)) + 1)], []
    for start, end in zip(starts, [*starts[1:], len(rows)], strict=True):
        w = rows[start]
        run = solve_ivp(lambda _, x, w=w: field(x, w)[0], (0, (end - start) * period), state, rtol=1e-6, atol=1e-7)
        assert run.success
        state = run.y[:, -1]
        values += [field(x, w)[1] for x in run.y.T]
    return np.array(values)


if __name__ == "__main__":
    for seed in range(int(sys.argv[2]), int(sys.argv[3]) + 1):
        result = cf.analyze(design := random_design(seed, sys.argv[1], "untimed" not in sys.argv))
        used = max(overruns(result, seed, 6)) if result.valid else math.nan
        print(
            seed,
            f"Q {result.strict_unreliability:.3g}, used {used:.4f}",
            *flattered(result, hardships(design)),
            flush=True,
        )
