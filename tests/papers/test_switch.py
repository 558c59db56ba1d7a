"""The six structures of Nozadian, Zarbil and Abapour, alone and inside a converter. Equation numbers are theirs."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from mpmath import exp, mp, mpf

from converters.structures import LAYOUTS
from coverage_fdir import InputError, analyze, compare, load_design
from coverage_fdir.design.load import build
from coverage_fdir.design.model import Source

HOURS = 1e6


def closed_forms(structure, N_sh, N_o, F_sh, F_o, P, t):
    """(MTTF, R) as printed."""
    N, F = N_sh + N_o, F_sh + F_o

    def redundant(onward):
        return exp(-2 * N * t) + 2 * onward * (exp(-F * t) - exp(-2 * N * t)) / (2 * N - F)

    return {
        "series-relays": ((2 * N_sh + F_sh + 2 * P * N_o + F_o) / (2 * F * N), redundant(P * N_o + N_sh)),  # 6, 10
        "series-standby": (  # 12, 13
            (F + P * F_sh + P**2 * F_o) / F**2,
            (1 + P * F_sh * t + P**2 * F_o * t) * exp(-F * t),
        ),
        "series": ((2 * N_sh + F) / (2 * N * F), redundant(N_sh)),  # 15, 16
        "parallel-relays": ((2 * P * N_sh + F_sh + 2 * N_o + F_o) / (2 * F * N), redundant(N_o + P * N_sh)),  # 18, 19
        "parallel-standby": (  # 21, 22
            (F + P**2 * F_sh + P * F_o) / F**2,
            (1 + P**2 * F_sh * t + P * F_o * t) * exp(-F * t),
        ),
        "parallel": ((2 * N_o + F) / (2 * N * F), redundant(N_o)),  # 24, 25
    }[structure]


def switch(keys, **converter):
    document = {
        "mission": {"duration": f"{HOURS} h", "ambient": 25},
        "converter": {"topology": "switch", **converter},
        "parts": {"switch": keys},
    }
    return analyze(build(Source("switch", document, None)))


def pair(structure, N_sh, N_o, F_sh, F_o, P):
    N, F = N_sh + N_o, F_sh + F_o
    return switch(
        {
            "structure": structure,
            "rate": f"{F!r} /h",
            "modes": {"short": F_sh / F, "open": F_o / F},
            "shared_modes": {"short": N_sh / N, "open": N_o / N},
            "sharing_factor": N / F,
            "relay_probability": P,
        }
    )


def check(result, structure, rates, P):
    with mp.workdps(80):
        N_sh, *others = map(mpf, rates)
        # The nudge takes the limit where the printed form is 0/0.
        mttf, R = closed_forms(structure, N_sh * (1 + mpf("1e-30")), *others, mpf(P), mpf(result.mission_hours))
        expected = [float(mttf), float(R), float(1 - R)]
    assert [result.mttf_hours, result.reliability, result.unreliability] == pytest.approx(expected, rel=1e-10, abs=0)


@pytest.mark.parametrize("structure", LAYOUTS)
@given(rates=st.tuples(*[st.floats(1e-9, 3e-6)] * 4), P=st.integers(0, 100).map(lambda percent: percent / 100))
def test_generated_chains_match_the_twelve_closed_forms(structure, rates, P):
    check(pair(structure, *rates, P), structure, rates, P)


@pytest.mark.parametrize("structure", LAYOUTS)
def test_finite_where_the_lone_switch_fails_exactly_twice_as_fast(structure):
    rates = (3 * 2.0**-23, 2.0**-23, 3 * 2.0**-22, 2.0**-22)
    with pytest.raises(ZeroDivisionError):
        closed_forms("series", *map(mpf, rates), 0.9, HOURS)
    check(pair(structure, *rates, 0.9), structure, rates, 0.9)


@pytest.mark.parametrize(
    ("way", "F_sh", "F_o"),
    [("series", 4.14078e-7, F_o) for F_o in (0.9e-7, 1.77462e-7)] + [("parallel", 2.1e-7, 1.77462e-7)],
)
def test_rankings_at_the_ends_of_figures_14_and_15(way, F_sh, F_o):
    kinds = (f"{way}-relays", f"{way}-standby", way)
    Q = [pair(kind, 2.1e-7, 0.9e-7, F_sh, F_o, 0.9).chain.unreliability(1e4) for kind in kinds]
    assert Q[0] < Q[1] < Q[2]


def test_compare_ranks_the_examples():
    order = ["series-relays", "parallel-relays", "series-standby", "parallel-standby", "series", "parallel"]
    comparison = compare([load_design(f"switch-{structure}") for structure in order])
    assert comparison.ranking == tuple(range(6))
    F = 0.3e-6 * math.exp(-1925 * (1 / 333 - 1 / 298))
    for structure, result in zip(order, comparison.designs, strict=True):
        check(result, structure, (0.7 * 0.50715 * F, 0.3 * 0.50715 * F, 0.7 * F, 0.3 * F), 0.9)


def test_a_single_switch_is_exponential():
    assert switch({"rate": "100 FIT"}).mttf_hours == pytest.approx(1e7)


MOSFET = {"model": "mosfet", "quality": "JANTX", "rated_power": "100 W", "thermal_resistance": "30 K/W"}


@pytest.mark.parametrize(("structure", "watts"), [("series", 2.5), ("parallel", 1.0), ("parallel-standby", 3.0)])
def test_a_pair_shares_the_losses(structure, watts):
    # Of 2 W resistive and 1 W other: the whole current at half the voltage, or half the current.
    stress = {"voltage": "48 V", "current": "10 A", "resistive_loss": "2 W", "other_loss": "1 W"}
    result = switch({**MOSFET, "structure": structure, "modes": {"short": 0.7, "open": 0.3}}, stress=stress)
    N, F = (0.096e-6 * math.exp(-1925 * (1 / (298 + 30 * power) - 1 / 298)) for power in (watts, 3.0))
    check(result, structure, (0.7 * N, 0.3 * N, 0.7 * F, 0.3 * F), 1.0)


def test_other_modes_are_fatal_and_listed():
    result = switch({"rate": "100 FIT", "structure": "series-relays"})
    assert set(result.single_points_of_failure) == {"switch drift", "switch output_low", "switch output_high"}
    assert [notice.code for notice in result.warnings] == ["unmodelled_modes"]


@pytest.mark.parametrize(
    ("keys", "remedy"),
    [
        ({"rate": "1 FIT", "structure": "paralel"}, "Did you mean 'parallel'"),
        ({"rate": "1 FIT", "structure": "series", "shared_modes": {"open": 0.5}}, "add up to 0.5"),
        ({"rate": "1 FIT", "shared_modes": {"open": 1}}, "Add a structure"),
        (MOSFET, "no circuit gives this part's losses"),
        ({}, "there is no failure rate"),
    ],
)
def test_bad_input(keys, remedy):
    with pytest.raises(InputError, match=f"parts.switch.*{remedy}"):
        switch(keys)


CONVERTER = """
[mission]
duration = "1e6 h"
[converter]
topology = "{topology}"
output_voltage = "{v_out} V"
switching_frequency = "200 kHz"
inductance = "22 uH"
inductor_resistance = "50 mOhm"
capacitance = "1 mF"
[control]
own_current = -0.01
[inputs]
input_voltage = {{ nominal = "24 V", deviation = "1 %" }}
load_current = {{ nominal = "5 A", deviation = "0.1 A" }}
[requirements]
output_voltage = {{ min = "{low} V", max = "{high} V" }}
phase_current = {{ max = "20 A" }}
[parts.{part}]
rate = "600 FIT"
modes = {{ short = 0.7, open = 0.3 }}
structure = "{structure}"
relay_probability = 0.9
sharing_factor = 0.4
"""


@pytest.mark.parametrize("structure", LAYOUTS)
@pytest.mark.parametrize(
    ("topology", "part", "v_out"), [("buck", "high_side_switch", 12), ("boost", "low_side_switch", 48)]
)
def test_as_the_switch_of_a_single_phase_converter(design_from, structure, topology, part, v_out):
    values = {"topology": topology, "part": part, "v_out": v_out, "low": 0.9 * v_out, "high": 1.1 * v_out}
    result = analyze(design_from(CONVERTER.format(structure=structure, **values)))
    assert result.valid
    check(result, structure, (0.4 * 4.2e-7, 0.4 * 1.8e-7, 4.2e-7, 1.8e-7), 0.9)
