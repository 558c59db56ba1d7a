"""Bounding ellipsoids: a stack beside a loop of SciPy, and a single one beside a CVXPY search over beta."""

import cvxpy as cp
import numpy as np
from scipy.linalg import solve_continuous_lyapunov
from scipy.optimize import minimize_scalar

from benchmarks.harness import Row, duration, timed
from coverage_fdir.reachability.ellipsoids.ellipsoid import bounding_ellipsoid, bounding_ellipsoids

SIZES = range(2, 7)
EACH = 2_000
Q = np.diag([1.0, 400.0])


def with_scipy(A, B):
    source, eye = B @ Q @ B.T, np.eye(len(A))
    limit = -2 * np.linalg.eigvals(A).real.max()

    def psi(share):
        return solve_continuous_lyapunov(A + share * limit / 2 * eye, -source / (share * limit))

    return psi(minimize_scalar(lambda share: np.linalg.slogdet(psi(share))[1], bounds=(0, 1), method="bounded").x)


def with_cvxpy(A, B):
    """One LMI, built afresh, for each beta. Time is scaled by the slowest pole and the states are whitened."""
    rate = -np.linalg.eigvals(A).real.max()
    A, B = A / rate, B @ np.sqrt(Q) / rate
    L = np.linalg.cholesky(solve_continuous_lyapunov(A, -B @ B.T))
    A, B = np.linalg.solve(L, A @ L), np.linalg.solve(L, B)
    found = {}

    def content(beta):
        P = cp.Variable(A.shape, symmetric=True)
        matrix = cp.bmat([[A.T @ P + P @ A + beta * P, P @ B], [B.T @ P, -beta * np.eye(2)]])
        value = cp.Problem(cp.Minimize(-cp.log_det(P)), [matrix << 0]).solve(solver=cp.CLARABEL)
        found[beta] = P.value
        return value

    return L @ np.linalg.inv(found[minimize_scalar(content, bounds=(0, 2), method="bounded").x]) @ L.T


def require_agreement(psi, peer):
    """The peers' searches stop within 1e-5 of beta's range, which moves psi by more where beta is near its limit."""
    widths = np.sqrt(psi.diagonal(axis1=-2, axis2=-1))[..., None]
    if not (abs(psi - peer) <= 1e-3 * widths * widths.mT).all():
        raise AssertionError("The ellipsoids disagree with the peer's, so no time is reported.")


def row(work, seconds, peer, peer_seconds, factor):
    ratio = peer_seconds / seconds
    measured = f"{duration(seconds)}, {ratio:.0f} times faster"
    return Row(work, measured, f"{peer}: {duration(peer_seconds)}", f"{factor} times faster", ratio >= factor)


def stack():
    rng, stacks = np.random.default_rng(0), []
    for n in SIZES:
        A = rng.normal(size=(EACH, n, n))
        shift = np.linalg.eigvals(A).real.max(axis=1) + rng.uniform(0.1, 1, EACH)
        stacks.append((A - shift[:, None, None] * np.eye(n), rng.normal(size=(EACH, n, 2))))
    ours, seconds = timed(lambda: [bounding_ellipsoids(A, B, Q).psi for A, B in stacks])
    theirs, peer_seconds = timed(lambda: [np.array(list(map(with_scipy, A, B))) for A, B in stacks], repeats=1)
    for psi, peer in zip(ours, theirs, strict=True):
        require_agreement(psi, peer)
    work = f"{EACH * len(SIZES):,} ellipsoids of 2 to 6 states, batched"
    return row(work, seconds, "SciPy's Lyapunov solver and bounded search", peer_seconds, 20)


def single():
    """The two-phase buck of Domínguez-García and Krein. Our time includes the input checks and the reduction."""
    A, B = np.array([[-4000004.0, -2900004000], [5000, 0]]), np.array([[960.0, 0], [0, -5000]])
    ours, seconds = timed(lambda: bounding_ellipsoid(A, B, Q).psi, repeats=200)
    theirs, peer_seconds = timed(lambda: with_cvxpy(A, B), repeats=5)
    require_agreement(ours, theirs)
    return row("One ellipsoid", seconds, "a CVXPY search over beta", peer_seconds, 200)


def run():
    return [stack(), single()]
