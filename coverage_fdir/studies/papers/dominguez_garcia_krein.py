"""The dual-redundant buck of 2008, whose method this package follows."""

import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from coverage_fdir.design.load import load_design
from coverage_fdir.markov import MarkovModel
from coverage_fdir.reachability.ellipsoids.ellipsoid import bounding_ellipsoid
from coverage_fdir.reachability.worst_case import worst_case
from coverage_fdir.sets import Box, Ellipsoid, content_ratio
from coverage_fdir.studies.papers.rows import Row, claim, explanation, figure, run, unprinted

CITATION = (
    'Domínguez-García and Krein, "Integrating Reliability into the Design of Fault-Tolerant Power Electronics '
    'Systems", 2008'
)

_HOURS = 25_000.0
_TABLE_III = (0.63, 0.99, 0.93, 0.63)
_TABLE_IV = (
    *("9.9571e-1", "1.5852e-4", "4.00e-3", "1.3087e-4", "2.9883e-7"),
    *("1.9321e-7", "3.1874e-7", "4.2349e-6", "2.1439e-10", "2.2856e-10"),
)
_FAILED = (4, 6, 8, 9, 10)
_PSI_SW = [[3.90e2, -5.26e-1], [-5.26e-1, 7.61e-4]]
_PSI_C = [[5.40e2, -7.30e-1], [-7.30e-1, 1.05e-3]]
_CLOSE = 0.002

_BUCKS = Path(__file__).with_name("bucks")
"""Working designs with the paper's ideal fault handling, kept apart from the bundled examples."""
_BUCK_NOTES = {
    "dual": "Two phases.",
    "dual-improved": "Two phases with large switches.",
    "triple": "Three phases with small switches.",
}


def rows() -> Iterator[Row]:
    yield from _healthy()
    yield from _coverages()
    yield from _chain(87)
    for row in _chain(81):
        yield explanation("lambda_C = 81 FIT, where Table II prints 87", row)
    yield from _from_parts()
    for row in _conclusion():
        yield explanation("three 48 V bucks of this package's own in place of the paper's circuits", row)


def _healthy() -> Iterator[Row]:
    design = load_design("paper-2008-dual")
    model = design.converter.dynamics(design.converter.healthy)
    assert model is not None
    Q = np.diag([entry.deviation**2 for entry in design.inputs])
    total_and_voltage = np.array([[1.0, 1.0, 0.0], [0.0, 0.0, 1.0]])
    bound = bounding_ellipsoid(model.A, model.B, Q, outputs=total_and_voltage)
    slip = "Table I does not give it."
    yield figure("beta", "1.3e5", bound.beta, slip, digits=3)
    yield figure("Psi11", "395", bound.psi[0, 0], "It bounds nothing: a steady 20 A needs 400.", digits=4)
    yield figure("Psi12", "-0.538", bound.psi[0, 1], slip, digits=3)
    yield figure("Psi22", "7.60e-4", bound.psi[1, 1], slip, digits=4)

    peak = 1e3 * worst_case(model.A, model.B, Q, total_and_voltage[1]).value
    why_not = f"Its exact worst case is {peak:.1f} mV."
    yield claim("Healthy output within 30 mV", "yes", "yes" if peak <= 30 else "no", why_not)
    gains = np.array([-200, -145e3])
    swing = math.sqrt(gains @ bound.psi @ gains)
    yield unprinted("Duty swing on the ellipsoid", swing, "The modulator saturates: analyze warns.", 3)
    pole = np.abs(np.linalg.eigvals(model.A)).max()
    yield unprinted("Fastest pole, rad/s", pole, "Beyond the switching frequency: analyze warns.", 3)


def _coverages() -> Iterator[Row]:
    one_phase, one_capacitor = Ellipsoid([20, 0], _PSI_SW), Ellipsoid([20, 0], _PSI_C)
    c1 = {limit: content_ratio(one_phase, Box([None, -0.03], [limit, 0.03])).inside for limit in (22, 24)}
    both, upper = (content_ratio(one_capacitor, Box([None, low], [None, 0.03])).inside for low in (-0.03, None))
    yield figure("c1 from its Psi_SW, 22 A limit", "0.63", c1[22], "The stated limit does not give it.", 3)
    yield figure("c2 from its Psi_C, both voltage limits", "0.99", both, "The paper seems to count one limit.", 3)
    other = "other limits than the stated ones"
    yield explanation(other, figure("c1 from its Psi_SW, 24 A limit", "0.63", c1[24], digits=3))
    yield explanation(other, figure("c2 from its Psi_C, one voltage limit", "0.99", upper, digits=3))


def table_v(lambda_C: float, coverages: tuple[float, float, float, float] = _TABLE_III) -> MarkovModel:
    """The chain of Table V, with entries (4,1) and (6,2) mended so that its columns sum to zero.

    States are numbered as in Table IV, which swaps the status of 4 and 5.
    """
    c1, c2, c3, c4 = coverages
    p, lambda_Sv = 2e-9 + 1.8e-9 + 1e-9 + 1e-10, 1e-10
    transitions = [
        (1, 2, 2 * c1 * p + 2 * lambda_Sv),
        (1, 3, 2 * c2 * lambda_C),
        (1, 4, 2 * (1 - c1) * p + 2 * (1 - c2) * lambda_C),
        (2, 5, 2 * c3 * lambda_C),
        (2, 6, 2 * (1 - c3) * lambda_C + p + lambda_Sv),
        (3, 7, 2 * c4 * p + 2 * lambda_Sv),
        (3, 8, 2 * (1 - c4) * p + lambda_C),
        (5, 9, p + lambda_C + lambda_Sv),
        (7, 10, p + lambda_C + lambda_Sv),
    ]
    return MarkovModel(transitions, initial=1, failed=_FAILED)


def _chain(fit: int) -> Iterator[Row]:
    """Table IV and the two unreliabilities, for a capacitor of `fit`."""
    chain = table_v(fit * 1e-9)
    probabilities = chain.probabilities(_HOURS)
    for state, printed in enumerate(_TABLE_IV, 1):
        gap = abs(probabilities[state] / float(printed) - 1)
        far = "Table V's entry (6,2) has a stray lambda_C." if state == 6 else "Table IV follows from 81 FIT."
        why_not = f"Within {100 * gap:.2g} %." if gap < _CLOSE else far
        yield figure(f"Table IV, state {state} ({fit} FIT)", printed, probabilities[state], why_not)
    printed_sum = sum(float(_TABLE_IV[state - 1]) for state in _FAILED)
    why_not = f"The failed states of its own Table IV sum to {1e4 * printed_sum:.3f}e-4."
    yield figure(f"Q, lambda_C {fit} FIT", "1.3122e-4", chain.unreliability(_HOURS), why_not)
    why_not = "Losing both capacitors alone costs (lambda_C t)^2, over 4e-6."
    improved = table_v(fit * 1e-9, (1.0, 1.0, 1.0, 1.0)).unreliability(_HOURS)
    yield figure(f"Improved dual, Q, lambda_C {fit} FIT", "2.5843e-7", improved, why_not, digits=4)


def _from_parts() -> Iterator[Row]:
    dual = run("paper-2008-table3").unreliability
    yield figure("Q of paper-2008-table3", "1.3122e-4", dual, "As for Q above, with the voltage sensors kept apart.")
    circuit = run("paper-2008-triple").unreliability
    yield figure("Triple, Q, from the circuit", "6.6121e-7", circuit, "Table I does not give full coverage.", digits=2)
    covered = {"count": 3, "tolerated": 2, "coverage": 1.0, "coverage_after": []}
    settings = {f"faults.{fault}.{key}": value for fault in ("phase", "capacitor") for key, value in covered.items()}
    least = run("paper-2008-table3", settings).unreliability
    row = figure("Triple, Q, all coverages 1", "6.6121e-7", least, "This is the least that its parts allow.", digits=3)
    yield explanation("full coverage of the triple's later faults, for which it prints no chain", row)


def _conclusion() -> Iterator[Row]:
    q = {name: run(_BUCKS / f"{name}.toml").unreliability for name in _BUCK_NOTES}
    for name, note in _BUCK_NOTES.items():
        yield unprinted(f"48 V buck, {name}: Q", q[name], note, 3)
    rival = q["triple"] < 10 * q["dual-improved"]  # the paper's test: the same order of magnitude
    yield claim("Three small phases rival two large", "yes", "yes" if rival else "no")
