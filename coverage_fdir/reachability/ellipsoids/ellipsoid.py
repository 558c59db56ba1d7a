"""Ellipsoids that hold everything a linear system can reach under bounded inputs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from coverage_fdir.arrays import Array
from coverage_fdir.errors import InputError, SolverError, suggest
from coverage_fdir.reachability.ellipsoids.conic import solve_lmi
from coverage_fdir.reachability.ellipsoids.corners import solve_corners
from coverage_fdir.reachability.ellipsoids.lyapunov import solve_lyapunov
from coverage_fdir.reachability.ellipsoids.multipliers import enclose_sum
from coverage_fdir.reachability.ellipsoids.stack_ellipsoids import ellipsoids
from coverage_fdir.reachability.ellipsoids.stein import solve_stein
from coverage_fdir.reachability.model.arguments import real_array
from coverage_fdir.reachability.model.discrete import balanced
from coverage_fdir.reachability.model.stacks import modal_stack
from coverage_fdir.reachability.model.system import LinearSystem, linear_system, minimal

SOLVERS = ("auto", "lyapunov", "cvxpy")
MAX_ENTRIES = 10_000_000  # in the Gramians of all input blocks together
MEMORYLESS = 1e-12  # a balanced cycle map with no larger entry forgets all in one step
CHUNK = 20_000  # entries of a stack solved at once, which keeps the work in the processor's cache


@dataclass(frozen=True, eq=False)
class EllipsoidBound:
    """The outer bound {center + psi^(1/2) z: |z| <= 1} on the outputs, in their own units. It may be flat.

    `beta` (1/s) is the decay rate that proves it, and 0 where no dynamics join the inputs to the outputs.
    `residual` is relative: how far the solution that `solver` found is from meeting its equation or inequality.
    """

    psi: Array
    beta: float
    center: Array
    solver: str
    residual: float

    @property
    def half_widths(self) -> Array:
        """How far the bound goes from its centre along each output: sqrt(diag psi)."""
        return np.sqrt(self.psi.diagonal())


@dataclass(frozen=True, eq=False)
class EllipsoidBounds:
    """The fields of an EllipsoidBound for each system of a stack, along the first axis."""

    psi: Array
    beta: Array
    center: Array
    residual: Array

    @property
    def half_widths(self) -> Array:
        """How far each bound goes from its centre along each state."""
        return np.sqrt(self.psi.diagonal(axis1=1, axis2=2))


def bounding_ellipsoid(
    A: Any,
    B: Any = None,
    Q: Any = None,
    outputs: Any = None,
    feedthrough: Any = None,
    solver: str = "auto",
    *,
    period: float | None = None,
) -> EllipsoidBound:
    """An ellipsoid that the outputs of dx/dt = A x + B w never leave, from equilibrium, while w stays within `Q`.

    It is an outer bound: of the invariant ellipsoids (A + beta/2) Psi + Psi (A + beta/2)' + B W B' / beta = 0,
    the one of least log det(C Psi C') on its affine hull. The source is eq. 5 of Domínguez-García and Krein,
    "Integrating Reliability into the Design of Fault-Tolerant Power Electronics Systems".

    With a `period`, the system is x[k+1] = A x[k] + B w[k]. The equation is then Psi = A Psi A' / (1 - a) + B W B' / a,
    and beta = -ln(1 - a) / period.

    Args:
        A: The state matrix, per second; or a state-space object, which stands for A and B and brings its C and D.
        B: The input matrix, in units of dx/dt for each unit of w.
        Q: The inputs' bound, in their own units: a Box, an Ellipsoid, or a matrix W with w' W^-1 w <= 1.
        outputs: C in y = C x + D w. By default the outputs are the states.
        feedthrough: D, by default zero.
        solver: "lyapunov", which "auto" chooses, or "cvxpy".
        period: The seconds in a step of a discrete system. An object's `dt` does the same.

    Returns:
        The bound, with its `psi` and its `half_widths` in the units of the outputs.

    Raises:
        UnstableError: If the reachable set is unbounded.
        SolverError: If a result fails its own check.
    """
    _require_solver(solver)
    return ellipsoid_of(minimal(linear_system(A, B, Q, outputs, feedthrough, period)), solver)


def ellipsoid_of(system: LinearSystem, solver: str = "auto") -> EllipsoidBound:
    """`bounding_ellipsoid` for a result of `minimal` or `select`."""
    _require_solver(solver)
    solver = "lyapunov" if solver == "auto" else solver
    A, B, C = balanced(system.A, system.B, system.C) if system.period else (system.A, system.B, system.C)
    if len(system.blocks) * max(C.shape) ** 2 > MAX_ENTRIES:
        raise InputError(
            f"A box of {len(system.blocks)} inputs on {len(A)} states and {len(C)} outputs is too large: inputs "
            f"times the square of either may be {MAX_ENTRIES:,}. Use an ellipsoidal input set, or a smaller model."
        )
    psi, beta, residual = np.zeros((len(C), len(C))), 0.0, 0.0
    inputs = [part for block in system.blocks if (part := B[:, block]).any()]
    if len(A) and system.period and abs(A).max() < MEMORYLESS:
        psi, beta = enclose_sum([(CB := C @ part) @ CB.T for part in inputs]), math.inf
    elif len(A):
        if solver == "cvxpy":
            solution = solve_lmi(A, inputs, C, discrete=bool(system.period))
        else:
            solution = (solve_stein if system.period else solve_lyapunov)(A, inputs, C)
        psi, residual = solution.psi, solution.residual
        beta = -math.log1p(-solution.beta) / system.period if system.period else solution.beta
    if system.period:
        widths = np.sqrt(psi.diagonal())
        psi = psi * (1 + (system.neglected / np.where(widths > 0, widths, np.inf)).max(initial=0)) ** 2
    if system.D.any():
        psi = enclose_sum([psi, *((D := system.D[:, block]) @ D.T for block in system.blocks)])
    return EllipsoidBound(psi, beta, system.offset, solver, residual)


def ellipsoid_of_all(systems: Sequence[LinearSystem]) -> EllipsoidBound:
    """`common_ellipsoid` for unreduced systems, whose outputs and input sets may differ too."""
    psi, beta, center, residual = solve_corners(systems)
    return EllipsoidBound(psi, beta, center, "cvxpy", residual)


def common_ellipsoid(A: Any, B: Any, Q: Any, outputs: Any = None) -> EllipsoidBound:
    """One outer bound for a stack of systems, such as tolerance corners.

    It holds for every system in their convex hull, even one that varies with time.

    Args:
        A: The state matrices, (k, n, n), per second.
        B: The input matrices, (k, n, m).
        Q: The inputs' bound, which all share, as for `bounding_ellipsoid`.
        outputs: C in y = C x + D w. By default the outputs are the states.

    Returns:
        The bound, in the units of the outputs.

    Raises:
        SolverError: Where there is none, which can happen though every system is stable.
    """
    return ellipsoid_of_all([linear_system(a, b, Q, outputs) for a, b in zip(*_stacks(A, B), strict=True)])


def _stacks(A: Any, B: Any) -> tuple[Array, Array]:
    A, B = real_array("A", A), real_array("B", B)
    if not (A.ndim == B.ndim == 3 and len(A) == len(B) and A.size):
        raise InputError(f"A has shape {A.shape} and B has {B.shape}. Give stacks of shapes (k, n, n) and (k, n, m).")
    return A, B


def bounding_ellipsoids(A: Any, B: Any, Q: Any) -> EllipsoidBounds:
    """`bounding_ellipsoid` on the states of each system in a stack. An error names the first system that causes it.

    Args:
        A: The state matrices, (k, n, n), per second.
        B: The input matrices, (k, n, m).
        Q: The inputs' bound, which all share, as for `bounding_ellipsoid`.

    Returns:
        The outer bounds, the same as one at a time, in the units of the states.
    """
    A, B = _stacks(A, B)
    first = linear_system(A[0], B[0], Q)
    scaled, box = B @ first.input_scale, len(first.blocks) > 1
    scaled = scaled[..., scaled.any(axis=(0, 1))]
    psi, beta, center, residual = np.zeros(A.shape), np.zeros(len(A)), np.zeros(A.shape[:2]), np.full(len(A), np.nan)
    if scaled.size and (count := CHUNK // (len(first.blocks) * A[0].size)):
        for part in np.split(np.arange(len(A)), range(count, len(A), count)):
            states = np.broadcast_to(np.eye(A.shape[1]), A[part].shape)
            stack = modal_stack(A[part], scaled[part], states, 0 * scaled[part], box)
            stable = part[stack.stable]
            psi[stable], beta[stable], residual[stable] = ellipsoids(stack[stack.stable])
    done = np.isfinite(residual)
    if first.input_center.any():
        center[done] = -np.linalg.solve(A[done], B[done] @ first.input_center[:, None])[..., 0]
    for k in np.flatnonzero(~done):
        try:
            bound = bounding_ellipsoid(A[k], B[k], Q)
        except (InputError, SolverError) as error:
            raise type(error)(f"System {k}: {error}") from None
        psi[k], beta[k], center[k], residual[k] = bound.psi, bound.beta, bound.center, bound.residual
    return EllipsoidBounds(psi, beta, center, residual)


def _require_solver(solver: str) -> None:
    if solver not in SOLVERS:
        raise InputError(f"There is no solver {solver!r}. {suggest(str(solver), SOLVERS)}")
