"""The bounding ellipsoid in discrete time, from Psi = F Psi F' / (1 - a) + G G' / a, for a in (0, 1 - radius^2).

The solution is a sum of semidefinite terms, whose number is doubled until the rest is nothing (Smith, 1968). That
needs no eigenvectors, which a cycle map often lacks. Here a plays the part of beta.
"""

import math

import numpy as np

from coverage_fdir.arrays import Array
from coverage_fdir.errors import SolverError
from coverage_fdir.reachability.ellipsoids.lyapunov import MAX_RESIDUAL, InvariantEllipsoid
from coverage_fdir.reachability.ellipsoids.multipliers import best_multipliers, hull
from coverage_fdir.reachability.model.reduction import eigenvalues

_MAX_DOUBLINGS = 64


def solve_stein(F: Array, inputs: list[Array], H: Array) -> InvariantEllipsoid:
    """The invariant ellipsoid of least log det(H Psi H'). F is stable and balanced; `inputs` are the blocks of G."""
    limit = 1 - float(abs(eigenvalues(F)).max()) ** 2
    if not limit > 0:
        raise SolverError("The slowest mode is lost in rounding. Use the exact set.")
    sources = np.array([G @ G.T for G in inputs])
    white = hull(H @ _summed(_powers(F, limit / 2), sources).sum(axis=0) @ H.T) @ H

    def seen(a: float) -> Array:
        """Each block's Gramian and its first two derivatives by a."""
        powers, c = _powers(F, a), 1 / (1 - a)
        W = _summed(powers, sources)
        slope = _summed(powers, c * c * F @ W @ F.T)
        bend = _summed(powers, 2 * c * c * F @ (slope + c * W) @ F.T)
        return white @ np.array([W, slope, bend]) @ white.T

    a, shares = best_multipliers(seen, len(inputs), limit, 2 / limit)
    forcing = np.tensordot(1 / (a * shares), sources, 1)
    psi = _summed(_powers(F, a), forcing)
    psi = (psi + psi.T) / 2
    widths = np.sqrt(psi.diagonal())
    terms = widths + abs(F) @ widths / math.sqrt(1 - a)
    residual = float((abs(F @ psi @ F.T / (1 - a) + forcing - psi) / terms / terms[:, None]).max())
    if not residual <= MAX_RESIDUAL:
        raise SolverError(f"The Lyapunov equation was solved only to {residual:.1e}. Use the exact set.")
    seen_psi = H @ psi @ H.T
    return InvariantEllipsoid(psi, (seen_psi + seen_psi.T) / 2, a, shares, residual)


def _powers(F: Array, a: float) -> list[Array]:
    """M, M^2, M^4 and so on until they vanish, for M = F / sqrt(1 - a)."""
    powers = [F / math.sqrt(1 - a)]
    while (size := abs(powers[-1]).max()) > 1e-9:
        if size > 1e50 or len(powers) > _MAX_DOUBLINGS:
            raise SolverError("The Lyapunov equation is singular to rounding. Use the exact set.")
        powers.append(powers[-1] @ powers[-1])
    return powers


def _summed(powers: list[Array], W: Array) -> Array:
    for power in powers:
        W = W + power @ W @ power.T
    return W
