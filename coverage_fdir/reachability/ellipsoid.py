"""Ellipsoids that hold everything a linear system can reach under bounded inputs."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from coverage_fdir.arrays import Array
from coverage_fdir.errors import InputError, suggest
from coverage_fdir.reachability.lyapunov import solve_lyapunov
from coverage_fdir.reachability.multipliers import enclose_sum
from coverage_fdir.reachability.system import LinearSystem, linear_system, minimal

SOLVERS = ("auto", "lyapunov", "cvxpy")
MAX_ENTRIES = 10_000_000  # in the Gramians of all input blocks together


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


def bounding_ellipsoid(
    A: Any, B: Any = None, Q: Any = None, outputs: Any = None, feedthrough: Any = None, solver: str = "auto"
) -> EllipsoidBound:
    """An ellipsoid that the outputs of dx/dt = A x + B w never leave, from equilibrium, while w stays within Q.

    It is an outer bound: of the invariant ellipsoids (A + beta/2) Psi + Psi (A + beta/2)' + B Q B' / beta = 0,
    the one of least log det(C Psi C') on its affine hull. The source is eq. 5 of Domínguez-García and Krein,
    "Integrating Reliability into the Design of Fault-Tolerant Power Electronics Systems".

    Q is a matrix (w' Q^-1 w <= 1), an Ellipsoid or a Box. `outputs` is C, by default the identity, and
    `feedthrough` is D in y = C x + D w. A state-space object may stand for A and B, and brings its C and D.
    `solver` is "lyapunov" (which "auto" chooses) or "cvxpy". Any consistent units will do.

    Raises UnstableError if the reachable set is unbounded, and SolverError if a result fails its own check.
    """
    _require_solver(solver)
    return ellipsoid_of(minimal(linear_system(A, B, Q, outputs, feedthrough)), solver)


def ellipsoid_of(system: LinearSystem, solver: str = "auto") -> EllipsoidBound:
    """`bounding_ellipsoid` for a result of `minimal` or `select`."""
    _require_solver(solver)
    solver = "lyapunov" if solver == "auto" else solver
    A, C = system.A, system.C
    if len(system.blocks) * max(C.shape) ** 2 > MAX_ENTRIES:
        raise InputError(
            f"A box of {len(system.blocks)} inputs on {len(A)} states and {len(C)} outputs is too large: inputs "
            f"times the square of either may be {MAX_ENTRIES:,}. Use an ellipsoidal input set, or a smaller model."
        )
    psi, beta, residual = np.zeros((len(C), len(C))), 0.0, 0.0
    if len(A):
        inputs = [B for block in system.blocks if (B := system.B[:, block]).any()]
        solution = solve_lyapunov(A, inputs, C)
        psi, beta, residual = solution.psi, solution.beta, solution.residual
    if system.D.any():
        psi = enclose_sum([psi, *((D := system.D[:, block]) @ D.T for block in system.blocks)])
    return EllipsoidBound(psi, beta, system.offset, solver, residual)


def _require_solver(solver: str) -> None:
    if solver not in SOLVERS:
        raise InputError(f"There is no solver {solver!r}. {suggest(str(solver), SOLVERS)}")
