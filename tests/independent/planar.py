"""Reachable sets of dx/dt = A x + B w with two states, straight from their definitions."""

import numpy as np
from scipy.integrate import trapezoid
from scipy.linalg import solve_continuous_lyapunov
from scipy.optimize import minimize_scalar


def least_ellipse(A, B, W):
    """(beta, Psi) of least area with A Psi + Psi A' + beta Psi + B W B' / beta = 0, for w' inv(W) w <= 1."""
    A, B = np.array(A, float), np.array(B, float)
    limit = -2 * np.linalg.eigvals(A).real.max()

    def psi(share):
        return solve_continuous_lyapunov(A + share * limit / 2 * np.eye(2), -B @ W @ B.T / (share * limit))

    best = minimize_scalar(lambda share: np.log(np.linalg.det(psi(share))), bounds=(0, 1), options={"xatol": 1e-10})
    return best.x * limit, psi(best.x)


def least_ellipse_for_a_box(A, B, half_ranges):
    """The same, over every ellipse with upright axes through the corners of a box of two inputs."""

    def psi(share):
        return least_ellipse(A, B, np.diag(np.square(half_ranges) / [share, 1 - share]))[1]

    best = minimize_scalar(lambda share: np.log(np.linalg.det(psi(share))), bounds=(0, 1), options={"xatol": 1e-8})
    return psi(best.x)


def _responses(A, B, half_ranges, samples):
    """Times, and exp(A t) B diag(half_ranges) at each."""
    poles, modes = np.linalg.eig(np.array(A, float))
    times = np.linspace(0, 1, samples) ** 2 * 25 / -poles.real.max()
    return times, (
        modes * np.exp(times[:, None, None] * poles) @ np.linalg.solve(modes, np.multiply(B, half_ranges))
    ).real


def exact_half_widths(A, B, half_ranges, norm):
    """The integral of a norm of each state's impulse response: 2 for inputs in an ellipse, and 1 for a box."""
    times, responses = _responses(A, B, half_ranges, 40_001)
    return trapezoid(np.linalg.norm(responses, norm, axis=2), times, axis=0)


def extreme_points(A, B, half_ranges, directions):
    """The state that goes furthest along each direction, for inputs in an ellipse."""
    times, responses = _responses(A, B, half_ranges, 2001)
    inputs = np.einsum("hs,tsi->hti", directions, responses)
    inputs /= np.linalg.norm(inputs, axis=2, keepdims=True)
    return trapezoid(np.einsum("tsi,hti->hts", responses, inputs), times, axis=1)
