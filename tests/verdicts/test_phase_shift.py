"""A phase-shifted bridge is refused by name, and the circuits that only look like one are not."""

from pathlib import Path

import pytest

import coverage_fdir as cf
from coverage_fdir.readers.stage import read_circuit
from coverage_fdir.readers.stage.bridges import phase_shifted_legs

DESIGNS = Path(__file__).parent / "designs"


def test_analyze_and_new_refuse_it(command, case, tmp_path):
    new = ("new", DESIGNS / "phase-shift.cir", "--out", tmp_path / "new.toml")
    for arguments in (("analyze", case("phase-shift")), new):
        status, _, errors = command(*arguments)
        assert status == 2
        assert "phase-shifted bridge, which is not supported: SC follows SA by 0.39" in " ".join(errors.split())


def test_the_remedy_gives_the_output_of_the_phase_shift(case):
    legs = [{"on": ["SA"], "off": ["SB"], "duty": 0.4}, {"on": ["SC"], "off": ["SD"], "duty": 0.4, "shift": 0.5}]
    inputs = {"input_voltage": "390 V", "load_resistance": "4.8 Ohm"}
    converter = cf.load_design(case("phase-shift"), {"converter.legs": legs, "control": {}, "inputs": inputs}).converter
    # A separate simulation gives 48.95 V for the phase-shifted bridge itself, at a shift of 0.4.
    assert converter.orbit(converter.healthy).means[converter.signals.output_row] == pytest.approx(48.95, rel=0.005)


def half(name, high, low, start):
    """A half bridge at a duty ratio of 0.5, whose midpoint is `name`."""
    return (
        f"S{name}1 {high} {name} g{name} 0 on\nS{name}2 {name} {low} 0 g{name} off\n"
        f"Vg{name} g{name} 0 PULSE(0 1 {start}u 1n 1n 4.999u 10u)\n"
    )


REST = """Vin in 0 48
Co out 0 100u
Rload out 0 0.5
.model on SW(Ron=10m Roff=1Meg Vt=0.5)
.model off SW(Ron=10m Roff=1Meg Vt=-0.5)
.model d D(Ron=10m Vfwd=0.5)
"""
PRIMARY = half("a", "in", "0", 0) + "Lr a p 2u\nLp p b 1m\nK1 Lp Ls 1\n"
RECTIFIED = "Ls s 0 100u\nD1 s out d\n"
SHIFTED = {
    "clamped, with a shunt": PRIMARY + half("b", "in", "cs", 4.5) + RECTIFIED + "Rs cs 0 9m\nDa p in d\nDb 0 p d\n",
    "dual active bridge": PRIMARY
    + half("b", "in", "0", 5)
    + half("c", "out", "0", 1)
    + half("e", "out", "0", 6)
    + "Ls c e 100u\n",
}
UNSHIFTED = {
    "full bridge": PRIMARY + half("b", "in", "0", 5) + RECTIFIED,
    "coupled bucks": half("a", "in", "0", 0) + half("b", "in", "0", 3) + "La a out 9u\nLb b out 9u\nK1 La Lb -0.5\n",
    "filtered boosts": half("a", "out", "0", 0) + half("b", "out", "0", 3) + "Lf in f 1u\nLa f a 9u\nLb f b 9u\n",
    "four-switch buck-boost": half("a", "in", "0", 0) + half("b", "out", "0", 3) + "L1 a b 9u\n",
}


@pytest.mark.parametrize("name", [*SHIFTED, *UNSHIFTED])
def test_only_a_bridge_counts(tmp_path, name):
    (path := tmp_path / "circuit.cir").write_text("*\n" + (SHIFTED | UNSHIFTED)[name] + REST)
    stage = read_circuit(path).stage
    assert len(stage.legs) > 1
    assert bool(phase_shifted_legs(stage)) == (name in SHIFTED)
