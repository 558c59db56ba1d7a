"""The 48 V bucks of tests/designs, by the equations of docs/method.md. `python -m tests.independent.bucks` prints them.

Phases that are alike carry the same current, so the states are one phase's current and the output voltage.
"""

import math
from functools import cache
from itertools import pairwise

import numpy as np
from scipy.integrate import quad
from scipy.linalg import expm
from shapely import Polygon, box

from tests.independent.planar import extreme_points, least_ellipse

L, C, R, K_I, K_V = 4.7e-6, 2e-3, 5e-3, -0.012, -0.3
V_IN, V_OUT, LOAD, HALF_RANGES = 48, 12, 30, (4.8, 15)
INDUCTOR, SWITCH, CAPACITOR, HOURS = 10e-9, 40e-9, 87e-9, 8000
OPEN_SEEN, SHORT_SEEN = 0.9, 0.99
LIMITS = (42, 11.4, 12.6)
OUTWARD = np.array([[1, 0], [0, -1], [0, 1]])


def model(alive, believed, capacitors):
    """(centre, A, B). The controller is trimmed for the phases that it believes to be alive."""
    current, trimmed = LOAD / alive, LOAD / believed
    offset = (V_OUT + R * trimmed) / V_IN + K_I * (current - trimmed) - K_V * V_OUT
    voltage = (V_IN * offset - R * current) / (1 - V_IN * K_V)
    A = [[(V_IN * K_I - R) / L, (V_IN * K_V - 1) / L], [alive / (capacitors * C), 0]]
    B = np.diag([(offset + K_V * voltage) / L, -1 / (capacitors * C)])
    return np.array([current, voltage]), np.array(A), B


@cache
def ellipse(*configuration):
    """(centre, beta, half-widths, correlation of the two states)."""
    center, A, B = model(*configuration)
    beta, psi = least_ellipse(A, B, np.diag(np.square(HALF_RANGES)))
    widths = np.sqrt(psi.diagonal())
    return center, beta, widths, psi[0, 1] / widths.prod()


def depths(configuration, limits):
    center, _, widths, _ = ellipse(*configuration)
    return np.minimum((np.multiply(limits, [1, -1, 1]) - OUTWARD @ center) / widths[[0, 1, 1]], 1)


def content(configuration, cuts):
    """The share of the ellipse within these depths, chord by chord."""
    rho, (current, low, high) = ellipse(*configuration)[3], cuts

    def chord(y):
        half = math.sqrt((1 - rho**2) * (1 - y**2))
        return max(min(rho * y + half, current) - (rho * y - half), 0)

    if min(current + 1, low + high) <= 0:
        return 0.0
    kinks = [rho * current + sign * math.sqrt((1 - rho**2) * (1 - current**2)) for sign in (-1, 1)]
    ends = sorted(np.clip([-1, *kinks, 1], -low, high))
    return sum(quad(chord, *piece, epsabs=1e-13)[0] for piece in pairwise(ends)) / (math.pi * math.sqrt(1 - rho**2))


def exact_content(configuration, limits=LIMITS):
    """The share of the exact set within the limits, from the polygon of 4,000 points on its edge."""
    center, A, B = model(*configuration)
    angles = np.linspace(0, math.tau, 4000, endpoint=False)
    directions = np.c_[np.cos(angles), np.sin(angles)] / ellipse(*configuration)[2]
    shape = Polygon(center + np.vstack([extreme_points(A, B, HALF_RANGES, each) for each in np.split(directions, 20)]))
    return shape.intersection(box(-1e3, limits[1], limits[0], limits[2])).area / shape.area


def successors(alive, believed, capacitors):
    """Each rate, and the configuration that it leads to. A short that is not isolated is fatal."""
    if alive > 1:
        yield alive * (INDUCTOR * OPEN_SEEN + SWITCH * SHORT_SEEN), (alive - 1, believed - 1, capacitors)
        yield alive * INDUCTOR * (1 - OPEN_SEEN), (alive - 1, believed, capacitors)
    if capacitors > 1:
        yield capacitors * CAPACITOR, (alive, believed, capacitors - 1)


def unreliability_and_mttf(phases, limits=LIMITS):
    """Every sequence of faults is a state of its own, and state 0 is failure."""
    rates = {}

    def visit(configuration, carried):
        state = 1 + len({source for source, _ in rates})
        rates[state, 0] = configuration[0] * (INDUCTOR + SWITCH) + configuration[2] * CAPACITOR
        for rate, after in successors(*configuration):
            cuts = np.minimum(carried, depths(after, limits))
            if (left := content(after, cuts)) > 0:
                covered = rate * left / content(after, carried)
                rates[state, 0] -= covered
                rates[state, visit(after, cuts)] = covered
        return state

    visit((phases,) * 3, depths((phases,) * 3, limits))
    generator = np.zeros((1 + max(rates)[0],) * 2)
    for place, rate in rates.items():
        generator[place] = rate
    generator -= np.diag(generator.sum(axis=1))
    return expm(generator * HOURS)[1, 0], np.linalg.inv(-generator[1:, 1:])[0].sum()


def coverage(*configuration):
    return content(configuration, depths(configuration, LIMITS))


def first_faults(n):
    handled = coverage(n - 1, n - 1, n)
    return {
        "inductor open": OPEN_SEEN * handled + (1 - OPEN_SEEN) * coverage(n - 1, n, n),
        "high_side_switch short": SHORT_SEEN * handled,
        "capacitor open": coverage(n, n, n - 1),
    }


if __name__ == "__main__":
    for n, other in ((2, (48, 11.35, 12.65)), (3, (26, 11.4, 12.6))):
        print(n, "phases:", first_faults(n), *unreliability_and_mttf(n))
        print("  within", other, unreliability_and_mttf(n, other)[0])
    for each in (2, 2, 2), (1, 1, 2), (1, 2, 2), (2, 2, 1):
        print("alive, believed, capacitors", each, *ellipse(*each)[:3], coverage(*each))
