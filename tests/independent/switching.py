"""Three bundled synchronous bucks at switch level. `python -m tests.independent.switching` prints their load steps.

Each is a linear system that its switch nodes drive, advanced in equal steps. In the step in which a phase turns off,
its node counts for the share of the step before that.
"""

from functools import cache
from math import tau
from typing import NamedTuple

import numpy as np
from scipy.linalg import expm
from scipy.signal import tf2ss

STEPS = 48  # in a period
FIRST, SECOND, BOTH = (0,), (0.5,), (0, 0.5)


class Buck(NamedTuple):
    v_in: float
    v_out: float
    frequency: float
    L: float
    r: float
    C: float
    esr: float
    ramp: float
    sense: float
    max_duty: float
    settling: int  # periods
    compensator: tuple | None  # numerator and denominator, in s times the period


def _compensator(frequency, integral, zeros, poles):
    """integral / s, times a lead for each zero and a lag for each pole. All are in rad/s."""
    top, bottom = (
        np.poly(-np.divide(each, frequency)) / np.prod(np.divide(each, frequency)) for each in (zeros, poles)
    )
    return tuple(integral / frequency * top), (*bottom, 0)


def _type_iii(frequency, r_in, r_ff, c_ff, r_f, c_f, c_hf):
    zeros, poles = [1 / (r_f * c_f), 1 / ((r_in + r_ff) * c_ff)], [(1 / c_f + 1 / c_hf) / r_f, 1 / (r_ff * c_ff)]
    return _compensator(frequency, 1 / (r_in * (c_f + c_hf)), zeros, poles)


_TYPE_II = _compensator(500e3, 6.7 * tau * 7.2e3, [tau * 7.2e3], [tau * 1.45e6])
_TYPE_III = _type_iii(1.2e6, 10e3, 422, 820e-12, 2.2e3, 3.3e-9, 150e-12)
BUCKS = {
    "tps40140": Buck(12, 1.5, 500e3, 1e-6, 7e-3, 1320e-6, 1.5e-3, 0.5, 26e-3, 0.875, 120, _TYPE_II),
    "tps40305": Buck(12, 1.8, 1.2e6, 400e-9, 8e-3, 44e-6, 1.25e-3, 12 / 6, 0, 0.85, 120, _TYPE_III),
    "twist": Buck(40, 15, 200e3, 33e-6, 38.7e-3, 122e-6, 50e-3, 1, 0, 1, 1000, None),
}
KP, KI, SAMPLE = 0.000215, 2.86, 20  # TWIST's PI, which samples every 20 periods and acts one sample later


def _system(buck, n):
    """(step, output, command): matrices on [currents, capacitor, compensator, switch nodes, load, 1]."""
    A, B, C, _ = tf2ss(*buck.compensator) if buck.compensator else (np.zeros((0, 0)), np.zeros(0), np.zeros(0), 0)
    unit = np.eye(2 * n + len(A) + 3)
    i, (v,), z, nodes, (load, one) = np.split(unit, np.cumsum([n, 1, len(A), n]))
    output = v + buck.esr * (i.sum(axis=0) - load)
    stage = np.vstack([(nodes - buck.r * i - output) / buck.L, (i.sum(axis=0) - load) / buck.C]) / buck.frequency
    slopes = np.vstack([stage, A @ z + np.outer(B, buck.v_out * one - output), 0 * unit[: n + 2]])
    return expm(slopes / STEPS), output, C.ravel() @ z


def run(name, clocks, first, load, periods):
    """The means over each period of the output and of the first phase's current, under the current `load(seconds)`.

    Each phase turns on at its share of the period in `clocks`. Before time 0 it settles at the current `first`.
    """
    buck, n = BUCKS[name], len(clocks)
    step, output, command = _system(buck, n)
    duty = (buck.v_out + buck.r * first / n) / buck.v_in
    x = np.zeros(len(step))
    x[:n], x[n], x[-1] = first / n, buck.v_out, 1
    if buck.compensator:  # the last of its states is the integrator's
        x[-n - 3] = (buck.ramp * duty + buck.sense * first / n) / command[-n - 3]
    held = pending = total = duty
    on, samples = [False] * n, []

    def room(x, phase, age):
        return (command @ x if buck.compensator else held) - buck.sense * x[phase] - buck.ramp * age / STEPS

    for k in range(-buck.settling * STEPS, periods * STEPS):
        x[-2] = first if k < 0 else load((k + 0.5) / STEPS / buck.frequency)
        if not buck.compensator and k % (SAMPLE * STEPS) == 0:
            error = buck.v_out - output @ x
            total += KI * SAMPLE / buck.frequency * error
            held, pending = pending, total + KP * error
        for phase in range(n):
            age, share = (k - round(clocks[phase] * STEPS)) % STEPS, 0.0
            if (on[phase] or age == 0) and (now := room(x, phase, age)) > 0:
                x[phase - n - 2] = buck.v_in
                after = room(step @ x, phase, age + 1)
                share = min(now / (now - after) if after < 0 else 1, buck.max_duty * STEPS - age)
            x[phase - n - 2], on[phase] = buck.v_in * share, share == 1
        before, x = x, step @ x
        samples.append((before + x) / 2)
    means = np.reshape(samples, (-1, STEPS, len(x))).mean(axis=1)[buck.settling :]
    return means @ output, means[:, 0]


@cache
def load_step(name, clocks, old, new):
    return run(name, clocks, old, lambda _: new, 100)


@cache
def square_wave():
    """TWIST's output under 30 cycles between 2 A and 6 A, at the 3.55 kHz of its filter."""
    return run("twist", BOTH, 2, lambda seconds: 2 + 4 * (int(seconds * 2 * 3550) % 2), 1690)[0]


if __name__ == "__main__":
    for *which, light, full in (
        ("tps40140", BOTH, 17, 32),
        ("tps40140", SECOND, 17, 32),
        ("tps40305", FIRST, 6, 10),
        ("twist", BOTH, 2, 6),
    ):
        (up, current), (back, _) = load_step(*which, light, full), load_step(*which, full, light)
        print(*which, f"up: {up.min():.4f} to {up.max():.4f} V, {current.max():.2f} A; back: {back.max():.4f} V")
    print(f"twist under a square wave: {square_wave().min():.2f} to {square_wave().max():.2f} V")
