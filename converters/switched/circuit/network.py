"""The equations of a circuit, for any state of its switches and diodes.

Given the stored quantities x (capacitor voltages, inductor currents) and the inputs w, what is left is a resistive
network, M u = P x + Q w + q, in the node voltages and the branch currents u. Then dx/dt = S u. Every branch keeps its
current as an unknown, so that micro-ohms and megohms can stand side by side.

M is singular where capacitors and sources form a loop, or inductors and sources a cut. Its left null space Y then gives
the constraints Y'(P x + Q w + q) = 0, which take states away. Switches and diodes are always resistances, so Y is the
same in every mode, and is found once, on a copy of the circuit in which every resistance is near 1.
"""

import math
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import qr

from converters.base import Array
from converters.switched.circuit.elements import (
    GROUND,
    OFF_RESISTANCE,
    Capacitor,
    CircuitError,
    Coupling,
    CurrentSource,
    Diode,
    Element,
    Inductor,
    Probe,
    Resistor,
    Switch,
    VoltageSource,
)
from converters.switched.circuit.graph import islands

LEAST_RESISTANCE, MOST_RESISTANCE = 1e-6, 1e9
"""The range to which a switch's or a diode's two resistances are held."""

_ZERO = 1e-9
_RESIDUAL = 1e-6


class NodalForms(NamedTuple):
    """Each row is a linear form in (the states, the inputs, 1)."""

    unknowns: Array
    rates: Array


def resistances(element: Switch | Diode) -> tuple[float, float]:
    """On and off."""
    return max(element.resistance, LEAST_RESISTANCE), min(element.off_resistance, MOST_RESISTANCE)


class Network:
    """`driven` gives, for each input, the source that it adds to (if any) and by how much for each unit."""

    def __init__(
        self, elements: Sequence[Element], couplings: Sequence[Coupling], driven: Sequence[tuple[str, float]]
    ) -> None:
        self.elements = {element.name: element for element in elements}
        branches, self._shares = _merge_capacitors(elements)
        # A floating winding or a part left hanging still needs some potential.
        branches += [Resistor(f"{node} to ground", node, GROUND, OFF_RESISTANCE) for node in islands(elements)]
        nodes = dict.fromkeys(node for branch in branches for node in (branch.a, branch.b) if node != GROUND)
        self._node = {node: place for place, node in enumerate(nodes)}
        self._branch = {branch.name: len(nodes) + place for place, branch in enumerate(branches)}
        self._branches, self.size = branches, len(nodes) + len(branches)
        self._capacitors = [branch for branch in branches if isinstance(branch, Capacitor)]
        self._inductors = [branch for branch in branches if isinstance(branch, Inductor)]
        self._inductance = _inductance_matrix(self._inductors, couplings)
        self._windings = _independent_windings(self._inductance, couplings)
        self._stored = [*self._capacitors, *(self._inductors[place] for place in self._windings)]
        self._M, self._right, self._S, self._linkage = self._assemble(driven, typical=False)
        self._reduce(self._assemble(driven, typical=True)[0])
        self._switching = [branch for branch in branches if isinstance(branch, Switch | Diode)]
        self._solutions: dict[frozenset[str], NodalForms] = {}

    def selector(self, probe: Probe) -> Array:
        """The row that picks `probe` from the unknowns. What a fault has removed reads zero."""
        row = np.zeros(self.size)
        if probe.kind == "V":
            for node, sign in ((probe.name, 1.0), (probe.other, -1.0)):
                if node in self._node:
                    row[self._node[node]] += sign
        elif probe.name in self.elements:
            name, share = self._shares.get(probe.name, (probe.name, 1.0))
            row[self._branch[name]] = share
        return row

    def _across(self, element: Element) -> Array:
        return self.selector(Probe("V", element.a, element.b))

    def _assemble(self, driven: Sequence[tuple[str, float]], typical: bool) -> tuple[Array, Array, Array, Array]:
        """M with the switches and diodes left to fill in, [P Q q], S, and the map from inductor currents to x."""
        stored, first = len(self._stored), len(self._capacitors)
        M, right = np.zeros((self.size, self.size)), np.zeros((self.size, stored + len(driven) + 1))
        S = np.zeros((stored, self.size))
        for branch in self._branches:
            row, across = self._branch[branch.name], self._across(branch)
            M[: len(self._node), row] = across[: len(self._node)]
            # Irrational steps keep the typical values from balancing by chance.
            usual = 1 + row * math.sqrt(2) % 1
            if isinstance(branch, CurrentSource):
                M[row], M[row, row] = -across * (usual * bool(branch.conductance) if typical else branch.conductance), 1
            else:
                resistance = 1.0 if isinstance(branch, Switch | Diode) else getattr(branch, "resistance", 0.0)
                M[row], M[row, row] = across, -(usual * bool(resistance) if typical else resistance)
            if isinstance(branch, VoltageSource | CurrentSource):
                right[row, -1] = branch.value
                if branch.control:
                    M[row] -= branch.gain * self.selector(branch.control)
        for column, (name, scale) in enumerate(driven, stored):
            if name in self._branch:
                right[self._branch[name], column] = scale
        for place, capacitor in enumerate(self._capacitors):
            right[self._branch[capacitor.name], place] = 1
            S[place, self._branch[capacitor.name]] = 1 / capacitor.capacitance

        # With perfect coupling only some windings hold a state, and the others' voltages follow from theirs.
        rows = np.array([self._branch[inductor.name] for inductor in self._inductors], dtype=int)
        L, kept = self._inductance, self._windings
        volts, linkage = M[rows], np.linalg.solve(L[np.ix_(kept, kept)], L[kept])
        S[first:] = np.linalg.solve(L[np.ix_(kept, kept)], volts[kept])
        M[rows] = volts - linkage.T @ volts[kept]
        M[rows[kept]] = 0
        M[np.ix_(rows[kept], rows)] = linkage
        right[rows[kept], np.arange(first, stored)] = 1
        return M, right, S, np.asarray(linkage, dtype=float)

    def _reduce(self, typical: Array) -> None:
        """Choose the states, so that x = `_expand` (states, w, 1) and states = `_project` x keep charge and flux."""
        stored, sizes = len(self._stored), np.maximum(np.abs(typical).max(axis=1), 1.0)[:, None]
        left, singular, right = np.linalg.svd(typical / sizes)
        null = singular < _ZERO * 1e-3 * singular[0]
        Y, Z = _sparse(left[:, null] / sizes), _sparse(right[null].T)
        constraint, jumps = Y.T @ self._right, self._S @ Z
        G = constraint[:, :stored]
        if Y.size and (not stored or np.linalg.matrix_rank(G, _ZERO) < len(G)):
            loop = Y @ np.linalg.svd(G)[0][:, -1] if stored else Y[:, 0]
            names = ", ".join(name for name, row in self._branch.items() if abs(loop[row]) > _ZERO)
            raise CircuitError(f"ideal sources or windings contradict each other ({names}). Give one a resistance")
        dependent = qr(G, pivoting=True)[2][: len(G)] if Y.size else np.zeros(0, dtype=int)
        free = np.setdiff1d(np.arange(stored), dependent)
        try:
            pull = jumps @ np.linalg.inv(G @ jumps)
        except np.linalg.LinAlgError:
            raise CircuitError("a controlled source fixes a stored quantity. Give it a resistance") from None
        basis = np.eye(stored)[:, free]
        basis[dependent] = -np.linalg.solve(G[:, dependent], G[:, free])
        self.states = tuple(self._stored[place] for place in free)
        self._project = (np.eye(stored) - pull @ G)[free]
        self._expand = np.hstack([basis, -pull @ constraint[:, stored:]])
        forcing = self._right[:, :stored] @ self._expand
        forcing[:, len(free) :] += self._right[:, stored:]
        held = G @ self._S
        held /= np.abs(held).max(axis=1, keepdims=True, initial=np.finfo(float).tiny)
        self._bordered = np.block([[self._M, Y], [held, np.zeros((len(G), len(G)))]])
        self._forcing = np.vstack([forcing, np.zeros((len(G), forcing.shape[1]))])

    def solve(self, closed: frozenset[str]) -> NodalForms:
        """With these switches and diodes conducting, and no others."""
        if closed not in self._solutions:
            self._solutions[closed] = self._solve(closed)
        return self._solutions[closed]

    def _solve(self, closed: Collection[str]) -> NodalForms:
        M, forcing = self._bordered.copy(), self._forcing.copy()
        for element in self._switching:
            row, (on, off) = self._branch[element.name], resistances(element)
            M[row, row] = -on if element.name in closed else -off
            if isinstance(element, Diode) and element.name in closed:
                forcing[row, -1] = element.drop * (1 - on / off)
        sizes = np.abs(M).max(axis=1, keepdims=True)
        M, forcing = M / sizes, forcing / sizes
        try:
            found = np.linalg.solve(M, forcing)
        except np.linalg.LinAlgError:
            raise CircuitError("its equations have no solution. Check the controlled sources and the load") from None
        # What the border takes up is a residual too: the constraints would not hold in this mode.
        unknowns = found[: self.size]
        residual = np.abs(M[:, : self.size] @ unknowns - forcing).max(axis=0)
        if not (residual <= _RESIDUAL * (np.abs(found).max(axis=0) + np.abs(forcing).max(axis=0))).all():
            raise CircuitError("a controlled source fixes a stored quantity. Give it a resistance")
        return NodalForms(unknowns, self._project @ self._S @ unknowns)

    def stored(self, closed: frozenset[str], point: Array) -> dict[str, float]:
        """Each capacitor's voltage and each inductor's current, at (the states, the inputs, 1)."""
        x, u = (self._expand @ point).tolist(), (self.solve(closed).unknowns @ point).tolist()
        values = {capacitor.name: value for capacitor, value in zip(self._capacitors, x, strict=False)}
        values |= {name: math.copysign(1, share) * values[bank] for name, (bank, share) in self._shares.items()}
        return values | {inductor.name: u[self._branch[inductor.name]] for inductor in self._inductors}

    def state(self, stored: Mapping[str, float]) -> Array:
        """The states that follow from `stored`, perhaps of another circuit. Charge and flux are kept."""
        volts: dict[str, float] = defaultdict(float)
        for name, (bank, share) in self._shares.items():
            volts[bank] += share * stored.get(name, 0.0)
        currents = self._linkage @ np.array([stored.get(inductor.name, 0.0) for inductor in self._inductors])
        return self._project @ np.concatenate([[volts[bank.name] for bank in self._capacitors], currents])


def _merge_capacitors(elements: Sequence[Element]) -> tuple[list[Element], dict[str, tuple[str, float]]]:
    """Parallel capacitors of one time constant act as one. Gives each its bank, and its signed share of that."""
    banks: dict[object, list[Capacitor]] = defaultdict(list)
    for each in elements:
        if isinstance(each, Capacitor):
            banks[frozenset((each.a, each.b)), f"{each.resistance * each.capacitance:.11e}"].append(each)
    branches: list[Element] = [each for each in elements if not isinstance(each, Capacitor)]
    shares: dict[str, tuple[str, float]] = {}
    for bank in banks.values():
        first, total = bank[0], sum(each.capacitance for each in bank)
        branches.append(replace(first, capacitance=total, resistance=first.resistance * first.capacitance / total))
        shares |= {
            each.name: (first.name, (1 if each.a == first.a else -1) * each.capacitance / total) for each in bank
        }
    return branches, shares


def _inductance_matrix(inductors: Sequence[Inductor], couplings: Sequence[Coupling]) -> Array:
    place, factors = {inductor.name: k for k, inductor in enumerate(inductors)}, np.eye(len(inductors))
    for coupling in couplings:
        members = [place[name] for name in coupling.inductors if name in place]
        factors[np.ix_(members, members)] = coupling.factor
    np.fill_diagonal(factors, 1.0)
    roots = np.sqrt([inductor.inductance for inductor in inductors])
    return factors * np.outer(roots, roots)


def _independent_windings(L: Array, couplings: Sequence[Coupling]) -> list[int]:
    """The first inductors whose fluxes settle all the others', by Cholesky's elimination."""
    rest, kept = L / np.sqrt(np.outer(L.diagonal(), L.diagonal())), []
    for k in range(len(L)):
        if rest[k, k] > _ZERO:
            kept.append(k)
            rest = rest - np.outer(rest[k], rest[k]) / rest[k, k]
    if np.abs(rest).max(initial=0) > math.sqrt(_ZERO):
        names = ", ".join(coupling.name for coupling in couplings)
        raise CircuitError(f"no transformer has these couplings ({names}). Couple every pair of its windings alike")
    return kept


def _sparse(basis: Array) -> Array:
    """The same span, with each column on one loop or cut of its own."""
    if not basis.size:
        return basis
    pivots = qr(basis.T, pivoting=True)[2][: basis.shape[1]]
    basis = basis @ np.linalg.inv(basis[pivots])
    return np.where(np.abs(basis) < _ZERO, 0.0, basis)
