"""The figures of `reproduce`, from the papers' equations. `python -m tests.independent.papers` prints them."""

import math
from functools import cache

import numpy as np
from scipy.integrate import trapezoid
from scipy.linalg import expm
from scipy.optimize import brentq

from tests.independent.planar import least_ellipse


def pi_T(kelvins, celsius):
    return math.exp(-kelvins * (1 / (celsius + 273) - 1 / 298))


def _share(psi, current, low):
    """Of an ellipse about 20 A, the part under `current` and between `low` and 30 mV."""
    a, b, c = psi
    v = np.linspace(max(low, -math.sqrt(c)), min(0.03, math.sqrt(c)), 100_001)
    middle, half = 20 + b / c * v, np.sqrt((a - b * b / c) * np.maximum(1 - v * v / c, 0))
    return trapezoid(np.clip(current - (middle - half), 0, 2 * half), v) / (math.pi * math.sqrt(a * c - b * b))


def _table_iv(fit, c1=0.63, c2=0.99, c3=0.93, c4=0.63, sensor=0.1):
    """The probabilities of states 0 (unused) to 10 after 25,000 h, by Table V as docs/papers.md mends it."""
    p, rates = 4.9, np.zeros((11, 11))
    rates[1, [2, 3, 4]] = 2 * (c1 * p + sensor), 2 * c2 * fit, 2 * ((1 - c1) * p + (1 - c2) * fit)
    rates[2, [5, 6]] = 2 * c3 * fit, 2 * (1 - c3) * fit + p + sensor
    rates[3, [7, 8]] = 2 * (c4 * p + sensor), 2 * (1 - c4) * p + fit
    rates[5, 9] = rates[7, 10] = p + fit + sensor
    return expm((rates - np.diag(rates.sum(axis=1))) * 25e3 * 1e-9)[1]


def dominguez_garcia_krein():
    A, B = [[-4000004, -2900004000], [5000, 0]], [[960, 0], [0, -5000]]  # eq. 12 with Table I, for the total current
    beta, psi = least_ellipse(A, B, np.diag([1, 400]))
    gains, failed = np.array([-200, -145e3]), [4, 6, 8, 9, 10]
    yield from {"beta": beta, "Psi11": psi[0, 0], "Psi12": psi[0, 1], "Psi22": psi[1, 1]}.items()
    yield "Fastest pole, rad/s", abs(np.linalg.eigvals(A)).max()
    yield "Duty swing on the ellipsoid", math.sqrt(gains @ psi @ gains)
    for limit in (22, 24):
        yield f"c1 from its Psi_SW, {limit} A limit", _share((390, -0.526, 7.61e-4), limit, -0.03)
    for limits, low in (("both voltage limits", -0.03), ("one voltage limit", -1)):
        yield f"c2 from its Psi_C, {limits}", _share((540, -0.73, 1.05e-3), math.inf, low)
    yield "Table IV, state 6 (81 FIT)", _table_iv(81)[6]
    for fit in (81, 87):
        yield f"Q, lambda_C {fit} FIT", _table_iv(fit)[failed].sum()
        yield f"Improved dual, Q, lambda_C {fit} FIT", _table_iv(fit, 1, 1, 1, 1)[failed].sum()
    rest, sensors = _table_iv(87, sensor=0)[failed].sum(), math.expm1(-0.1e-9 * 25e3) ** 2
    yield "Q of paper-2008-table3", rest + sensors * (1 - rest)


def pv_state(n, n_c, S=1000, T=25, microfarads=4.7, kilohertz=10):
    """Dhople's (I_M, D_sw, V_out, ripple) by eqs. 15, 16 and 19, as printed."""
    I_m, V_m = 5.61 * S / 1000 + 3.5e-3 * (T - 25), 41 - 0.1325 * (T - 25)
    eq_15 = [n**2 * I_m**2 * 50, n * I_m**2 * 0.1 - n * I_m - 2 * n * I_m**2 * 50, I_m**2 * 50.1 - I_m * V_m + I_m]
    duty = np.roots(eq_15).min()
    v_out = I_m * 50 * (1 - duty * n)
    return I_m, duty, v_out, (I_m - v_out / 50) * (1 / n - duty) * 1e3 / (kilohertz * n_c * microfarads)


def pv_mttf(phases, capacitors, rating, c_phase=1.0, c_capacitor=1.0, divisor=1, microfarads=4.7, kilohertz=10):
    """Dhople's eqs. 24 to 27 on the chain of Figs. 18 and 20, by recursion over the first step."""

    @cache
    def mttf(n, n_c):
        if not (n and n_c):
            return 0.0
        I_m, duty, v_out, ripple = pv_state(n, n_c, microfarads=microfarads, kilohertz=kilohertz)
        switch = 0.012 * 64 * pi_T(1925, 25 + 5 * I_m**2 * 0.1 * duty)
        diode = 0.003 * 8 * (v_out / 150) ** 2.43 * pi_T(3091, 25 + 5 * I_m * (1 / n - duty))
        base = 0.0028 * (((v_out + ripple / 2) / rating / 0.55) ** 3 + 1) * math.exp(4.09 * (298 / 358) ** 5.9)
        a, b = n * (switch + diode) / divisor / 1e6, n_c * base * 0.32 * microfarads**0.19 * 20 / 1e6
        return (1 + c_phase * a * mttf(n - 1, n_c) + c_capacitor * b * mttf(n, n_c - 1)) / (a + b)

    return mttf(phases, capacitors)


def dhople():
    yield "Output voltage in full sun, V", pv_state(3, 3)[2]
    for n, word, rating in ((2, "two", 110), (3, "three", 100)):
        yield f"Duty ratio, {word} phases", pv_state(n, n)[1]
        yield f"Ripple, {word} phases, V", pv_state(n, n)[3]
        for reading, divisor in (("Stated factors", 1), ("Switch, diode / 64", 64)):
            yield f"{reading}: MTTF, {word} phases at {rating} V, h", pv_mttf(n, n, rating, divisor=divisor)

    def lead(value, key):
        return pv_mttf(3, 3, 100, divisor=64, **{key: value}) - pv_mttf(2, 2, 110, divisor=64, **{key: value})

    for unit, key in (("uF", "microfarads"), ("kHz", "kilohertz")):
        yield f"Switch, diode / 64: the MTTFs cross at, {unit}", brentq(lead, 1, 100, args=(key,))


def khosroshahi():
    for scenario, switch, diode in (("Half power", 0.13, 0.51), ("Full power", 3.1, 1.45)):
        for factor, name in ((1, "rate"), (10, "rate x 10")):
            yield f"{scenario}: diode {name}, /h", factor * 0.0038e-6 * pi_T(3091, 25 + 73 * diode)
            yield f"{scenario}: switch {name}, /h", factor * 0.06e-6 * pi_T(1925, 25 + 62 * switch)
        yield f"{scenario}: switch rate x 10 with 3091 K, /h", 0.6e-6 * pi_T(3091, 25 + 62 * switch)
    yield "Full power: switch junction, C", 25 + 62 * 3.1


def nozadian():
    yield "Eq. 28: rate at 60 C, /h", 3e-7 * pi_T(1925, 60)


def smppt():
    q1, q2, coil = pi_T(1925, 50), pi_T(1925, 40), pi_T(0.11 / 8.617e-5, 70)
    rate = (0.012 * 64 * (q1 + q2) + 0.00003 * 3 * coil + 2 * 0.00012 * 120**0.23 * 10) / 1e6
    yield from {"Q1: pi_T": q1, "Q2: pi_T": q2, "L: pi_T": coil, "MTBF, h": 1 / rate}.items()
    yield "R(25 years), synchronous, %", 100 * math.exp(-rate * 25 * 8760)


def figures():
    return {
        name: value
        for paper in (dominguez_garcia_krein, dhople, khosroshahi, nozadian, smppt)
        for name, value in paper()
    }


if __name__ == "__main__":
    for name, value in figures().items():
        print(f"{name}: {value:.7g}")
