"""Stages in parallel: the boosts of Khosroshahi, Abapour and Sabahi, and the SMPPT chapter's blocks."""

import math

import numpy as np
import pytest
from scipy.stats import binom

from coverage_fdir import InputError, analyze, load_design


def stage_rate(sharing, load=39.0):
    """Tables I and II and eqs. 9 to 14, at an operating point found by iterating the balance of power."""
    delivered = current = 40 / load / sharing
    for _ in range(200):
        duty = 1 - delivered / current
        switch, diode = duty * (2 + 0.5 * current) * current, (1 - duty) * (0.7 + 0.3 * current) * current
        current = (40 * delivered + switch + diode + 0.8 * current**2) / 27
    pi_T = [math.exp(-B * (1 / (298 + rise) - 1 / 298)) for B, rise in ((1925, 62 * switch), (3091, 73 * diode))]
    return (0.6 * pi_T[0] + 0.038 * pi_T[1] + 0.00003) / 1e6


def test_conventional_is_eq_4():
    assert analyze(load_design("stages-conventional")).reliability == pytest.approx(math.exp(-stage_rate(1) * 25e3))


@pytest.mark.parametrize(("scenario", "sharing_after"), [("half-power", 2), ("full-power", 1)])
@pytest.mark.parametrize("P_R", [1.0, 0.9, 0.0])
def test_two_stages_are_eq_7_with_its_sign_reversed(scenario, sharing_after, P_R):
    l1 = l3 = 2 * stage_rate(2)
    l2, t = stage_rate(sharing_after), np.array([0, 25e3, 1e6])
    leaving = l1 * P_R + l3 * (1 - P_R)
    eq_7 = ((l2 - l3 * (1 - P_R)) * np.exp(-leaving * t) - l1 * P_R * np.exp(-l2 * t)) / (leaving - l2)
    assert eq_7[0] == pytest.approx(-1)
    result = analyze(load_design(f"stages-{scenario}", {"converter.coverage": P_R}))
    assert result.chain.reliability(t) == pytest.approx(-eq_7, rel=1e-10)


@pytest.mark.parametrize("stages", [1, 3, 8])
@pytest.mark.parametrize("scenario", ["half-power", "full-power"])
def test_any_number_of_stages(scenario, stages):
    # The mean time in each state, times the chance that every earlier fault was covered.
    expected = sum(
        0.95 ** (stages - left) / (left * stage_rate(left if scenario == "full-power" else stages))
        for left in range(1, stages + 1)
    )
    result = analyze(load_design(f"stages-{scenario}", {"converter.stages": stages, "converter.coverage": 0.95}))
    assert result.mttf_hours == pytest.approx(expected, rel=1e-10)


def test_a_stage_that_cannot_carry_the_load_has_failed():
    result = analyze(load_design("stages-full-power", {"converter.boost.load_resistance": "10 Ohm"}))
    assert result.mttf_hours == pytest.approx(1 / (2 * stage_rate(2, load=10)), rel=1e-9)
    assert "cannot deliver 4 A" in result.first_faults[0].cause


def test_the_junction_at_the_papers_full_power_is_outside_the_model():
    result = analyze(load_design("stages-conventional", {"parts.switch.power": "3.1 W"}))
    assert [notice.code for notice in result.warnings if "217.2 C" in notice.message] == ["temperature"]


BLOCKS = """
[mission]
duration = "25 years"
[converter]
topology = "stages"
[parts.switch]
rate = "1000 FIT"
count = 2
[parts.driver]
rate = "500 FIT"
[series.capacitor]
rate = "30 FIT"
count = 3
"""


@pytest.mark.parametrize(("needed", "stages"), [(1, 1), (3, 3), (1, 2), (2, 3), (7, 12)])
def test_series_parallel_and_k_of_n_blocks(design_from, needed, stages):
    # Eqs. 7 to 11 of the chapter, and the binomial law between them.
    result = analyze(design_from(BLOCKS, {"converter.stages": stages, "converter.needed": needed}))
    expected = binom.sf(needed - 1, stages, math.exp(-2500e-9 * 219e3)) * math.exp(-90e-9 * 219e3)
    assert result.reliability == pytest.approx(expected, rel=1e-10)


def test_independent_banks_in_series(design_from):
    text = """
        mission.duration = "25 years"
        converter.topology = "state-space"
        faults = [
          { name = "fan", rate = "2000 FIT", count = 3, tolerated = 1, coverage = 1.0 },
          { name = "supply", rate = "500 FIT", count = 2, tolerated = 1, coverage = 1.0 },
        ]
    """
    expected = binom.sf(1, 3, math.exp(-2e-6 * 219e3)) * binom.sf(0, 2, math.exp(-5e-7 * 219e3))
    assert analyze(design_from(text)).reliability == pytest.approx(expected, rel=1e-10)


def test_the_interleaved_smppt_is_two_diode_cells_in_parallel():
    single, double = (analyze(load_design(f"smppt-{name}")) for name in ("diode", "interleaved"))
    capacitors = math.exp(-2 * 0.00012e-6 * 120**0.23 * 10 * 219e3)
    cell = single.reliability / capacitors
    assert double.reliability == pytest.approx(capacitors * (1 - (1 - cell) ** 2), rel=1e-10)


def test_weighted_mtbf_is_eq_13_and_flatters(tmp_path):
    ambients = [21, 34, 43, 52, 60]
    weights = np.array([0.18, 0.28, 0.19, 0.28, 0.07])
    file = tmp_path / "classes.csv"
    file.write_text("share,ambient\n" + "".join(f"{w},{T}\n" for w, T in zip(weights, ambients, strict=True)))
    mtbf = np.array([analyze(load_design("smppt-synchronous", {"mission.ambient": T})).mttf_hours for T in ambients])
    result = analyze(load_design("smppt-synchronous", {"mission.profile": str(file)}))
    assert result.profile.weighted_mtbf_hours == pytest.approx(weights @ mtbf)
    assert result.mttf_hours == pytest.approx(1 / (weights @ (1 / mtbf)))
    assert result.mttf_hours < result.profile.weighted_mtbf_hours


@pytest.mark.parametrize(
    ("settings", "complaint"),
    [
        ({"converter.needed": 3}, "converter.needed = 3: there are only 2 stages"),
        ({"converter.boost.output_voltage": "20 V"}, "output_voltage.*cannot make this from 27 V"),
        ({"converter.boost.load_resistance": "1 Ohm"}, "converter.boost.*cannot deliver 20 A"),
        ({"converter.boost.after_fault": "full power"}, "Did you mean 'full-power'"),
        ({"parts.mosfet": {"model": "mosfet", "thermal_resistance": 62}}, "no circuit gives this part's losses"),
    ],
)
def test_bad_input(settings, complaint):
    with pytest.raises(InputError, match=complaint):
        load_design("stages-full-power", settings)
