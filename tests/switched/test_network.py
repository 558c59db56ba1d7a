"""The circuits that make nodal analysis singular. Each expected value is a textbook closed form."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from converters.switched.circuit.elements import (
    Capacitor,
    CircuitError,
    Coupling,
    CurrentSource,
    Inductor,
    Probe,
    Resistor,
    VoltageSource,
)
from tests.switched.circuits import OUT, after, closed_loop

T = 1e-5


def test_capacitors_in_parallel_share_their_charge_and_then_act_as_one():
    loop = closed_loop(
        [Resistor("R", "in", "out", 2), Capacitor("A", "out", "0", 1e-6), Capacitor("B", "0", "out", 4e-6)]
    )
    stored, _ = after(loop, 1, (10, 0), {"A": 5.0, "B": 0.0})
    assert stored["A"] == approx(10 - 9 * math.exp(-1), rel=1e-10)
    assert stored["B"] == -stored["A"]


def test_a_capacitive_divider_across_the_source_follows_it_at_once():
    loop = closed_loop(
        [Capacitor("A", "in", "out", 1e-6), Capacitor("B", "out", "0", 3e-6), Resistor("R", "out", "0", 5)]
    )
    assert len(loop.network.states) == 1
    assert after(loop, 1, (8, 0))[0]["B"] == approx(2 * math.exp(-T / 20e-6), rel=1e-10)


def test_inductors_in_series_keep_their_flux():
    loop = closed_loop([Inductor("A", "in", "x", 1e-5), Inductor("B", "x", "out", 3e-5), Resistor("R", "out", "0", 4)])
    stored, _ = after(loop, 1, (0, 0), {"A": 4.0, "B": 0.0})
    assert (stored["A"], stored["B"]) == approx((math.exp(-1),) * 2, rel=1e-10)


@pytest.mark.parametrize("low_end", ["0", "floating"])
def test_a_coupling_of_one_is_an_ideal_transformer_with_its_magnetising_current(low_end):
    windings = [Inductor("P", "in", "0", 1e-4), Inductor("S", "s", low_end, 25e-6), Resistor("R", "s", low_end, 2)]
    loop = closed_loop([*windings, Resistor("Ro", "out", "0", 1)], couplings=[Coupling("K", ("P", "S"), 1.0)])
    stored, _ = after(loop, 1, (10, 0))
    assert stored["S"] == approx(-2.5, rel=1e-10)
    assert stored["P"] == approx(1.25 + 10 * T / 1e-4, rel=1e-10)


def test_a_winding_left_hanging_hands_its_flux_to_the_other():
    windings = [Inductor("P", "in", "0", 1e-4), Inductor("S", "out", "loose", 25e-6), Resistor("R", "out", "0", 1)]
    stored, _ = after(closed_loop(windings, couplings=[Coupling("K", ("P", "S"), 0.8)]), 1, (0, 0), {"S": 5.0})
    assert (stored["P"], stored["S"]) == approx((0.8 * 0.5 * 5, 0), abs=1e-12)


def test_controlled_sources_make_an_ideal_transformer():
    elements = [
        VoltageSource("E", "s", "0", control=Probe("V", "in"), gain=0.5),
        CurrentSource("F", "in", "0", control=Probe("I", "E"), gain=-0.5),
        Resistor("R", "s", "out", 1),
        Capacitor("C", "out", "0", 1e-5),
    ]
    stored, run = after(closed_loop(elements, [Probe("I", "Vin")]), 1, (10, 0))
    assert stored["C"] == approx(5 * (1 - math.exp(-1)), rel=1e-10)
    assert run.means[0, 0] == approx(-0.5 * 1e-5 * stored["C"] / T, rel=1e-10)


def test_a_slow_mode_survives_beside_one_a_trillion_times_faster():
    elements = [Resistor("R", "in", "out", 1e3), Capacitor("C", "out", "0", 1e-3), Inductor("L", "in", "0", 1e-7, 1e6)]
    assert after(closed_loop(elements), 1000, (1, 0))[0]["C"] == approx(-math.expm1(-0.01), rel=1e-10, abs=0)


@pytest.mark.parametrize(
    ("elements", "couplings", "words"),
    [
        ([VoltageSource("V2", "in", "0", 3.0), Capacitor("C", "out", "0", 1e-6)], [], "Vin, V2"),
        (
            [Inductor(name, "in", "out", 1e-6, 1.0) for name in "ABC"],
            [Coupling("K1", ("A", "B"), 1.0), Coupling("K2", ("B", "C"), 1.0)],
            "no transformer",
        ),
    ],
)
def test_an_impossible_circuit_is_named(elements, couplings, words):
    with pytest.raises(CircuitError, match=words):
        closed_loop(elements, couplings=couplings)


@given(st.lists(st.tuples(st.sampled_from("RLC"), st.integers(0, 3), st.integers(1, 3), st.floats(0.5, 2)), max_size=7))
def test_any_passive_network_loses_just_what_its_resistors_take(branches):
    """Tellegen's theorem, on networks with whatever loops, cuts and hanging parts come up."""
    nodes, kinds = ["0", "out", "a", "b"], {"R": (Resistor, 1), "L": (Inductor, 1e-4), "C": (Capacitor, 1e-4)}
    elements = [Resistor("Ro", "out", "0", 1), Capacitor("Co", "out", "0", 1e-4)]
    for number, (kind, first, offset, size) in enumerate(branches):
        make, unit = kinds[kind]
        elements.append(make(f"{kind}{number}", nodes[first], nodes[(first + offset) % 4], size * unit))
    resistors = [each for each in elements if isinstance(each, Resistor)]
    loop = closed_loop(elements, [OUT, *(Probe("I", each.name) for each in resistors)])
    start, _ = after(loop, 0.5, (0, 0), {each.name: 1.0 for each in elements})
    end, run = after(loop, 1 / 64, (0, 0), start)

    def energy(stored):
        sizes = {each.name: getattr(each, "inductance", getattr(each, "capacitance", 0)) for each in elements}
        return sum(sizes[name] * value**2 / 2 for name, value in stored.items())

    loss = sum(each.resistance * (64 * mean) ** 2 for each, mean in zip(resistors, run.means[0, 1:], strict=True))
    assert energy(start) - energy(end) == approx(loss * T / 64, rel=1e-4, abs=1e-14)
