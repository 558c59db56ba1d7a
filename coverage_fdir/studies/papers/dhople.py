"""The multiphase PV boost, read with its stated factors and with the rates that its findings imply."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from converters.systems.pv.converter import PhotovoltaicBoost
from coverage_fdir.analysis.run import analyze
from coverage_fdir.design.load import load_design, vary
from coverage_fdir.studies.papers.rows import Row, claim, explanation, figure, run, unprinted

CITATION = (
    'Dhople, Davoudi, Domínguez-García and Chapman, "A Unified Approach to Reliability Assessment of Multiphase '
    'Dc-Dc Converters in Photovoltaic Energy-Conversion Systems"'
)

_EXAMPLES = {"two phases at 110 V": "pv-two-phase", "three phases at 100 V": "pv-three-phase"}
_DIVIDED = {"parts.switch.factors.lambda_b": 0.012 / 64, "parts.diode.factors.lambda_b": 0.003 / 64}
_CROSSINGS = {
    "converter.capacitance": ("uF", 1e-6, "6"),
    "converter.switching_frequency": ("kHz", 1e3, "12"),
}
_PLOTTED = "The paper only plots it."
_DOMINANT = "It needs the capacitors to dominate."


def rows() -> Iterator[Row]:
    yield from _steady_state()
    yield from _reliability("Stated factors", {})
    for row in _reliability("Switch, diode / 64", _DIVIDED):
        yield explanation("both semiconductor rates divided by 64, the switch's pi_A pi_Q", row)


def _steady_state() -> Iterator[Row]:
    boost = load_design("pv-three-phase").converter
    assert isinstance(boost, PhotovoltaicBoost)
    three, two = boost.steady_state((3, 3)), boost.steady_state((2, 2))
    over = "Above the capacitors' 100 V rating: analyze warns."
    yield unprinted("Output voltage in full sun, V", float(three.output_voltage), over, 7)
    for name, state in (("three phases", three), ("two phases", two)):
        yield unprinted(f"Duty ratio, {name}", float(state.duty), _PLOTTED)
        yield unprinted(f"Ripple, {name}, V", float(state.ripple), _PLOTTED)


def _reliability(reading: str, settings: Mapping[str, Any]) -> Iterator[Row]:
    two, three = mttfs = [run(example, settings).mttf_hours for example in _EXAMPLES.values()]
    for name, mttf in zip(_EXAMPLES, mttfs, strict=True):
        yield unprinted(f"{reading}: MTTF, {name}, h", mttf, _PLOTTED)
    yield figure(f'{reading}: their ratio, "almost the same"', "1.0", three / two, _DOMINANT)
    for key, (unit, size, printed) in _CROSSINGS.items():
        quantity = f"{reading}: the MTTFs cross at, {unit}"
        if (place := _crossing(key, size, settings)) is None:
            yield claim(quantity, printed, "not in 1-100", _DOMINANT)
        else:
            why_not = "Close: the paper reads it off a plot." if settings else _DOMINANT
            yield figure(quantity, printed, place, why_not, digits=3)
    lossier = run("pv-three-phase", {**settings, "converter.switch_resistance": "0.2 Ohm"}).mttf_hours
    yield claim(f"{reading}: MTTF against r_SW", "rises", "rises" if lossier > three else "falls", _DOMINANT)


def _crossing(key: str, size: float, settings: Mapping[str, Any]) -> float | None:
    """The first value of `key`, from 1 to 100 times `size`, at which two phases last as long as three."""
    from scipy.optimize import brentq

    designs = [load_design(example, settings) for example in _EXAMPLES.values()]

    def lead(value: float) -> float:
        two, three = (analyze(vary(design, {key: value * size})).mttf_hours for design in designs)
        return three / two - 1

    grid = np.geomspace(1, 100, 9).tolist()
    changes = np.flatnonzero(np.diff([lead(value) > 0 for value in grid]))
    return brentq(lead, grid[changes[0]], grid[changes[0] + 1], rtol=1e-6) if changes.size else None
