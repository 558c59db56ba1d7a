"""Rankings and targets name no winner, and pass nothing, that the bounds on Q do not support."""

import json
import math
from dataclasses import replace
from importlib import import_module

import pytest
from pytest import approx

import coverage_fdir as cf
from coverage_fdir.analysis.run import study
from coverage_fdir.analysis.settings import DEFAULT_SETTINGS
from coverage_fdir.reporting.winners import ranking_verdict

# Units in parallel, of which the last must survive: Q = (1 - exp(-rate x time))^count.
UNITS = """
format = 2
name = "{count} units"
mission.duration = "1000 h"
converter.topology = "state-space"
[[faults]]
name = "unit"
rate = "1e-5 /h"
count = {count}
tolerated = {tolerated}
coverage = 1.0
"""
ONE_FAILS = -math.expm1(-1e-2)
ONE_FAULT = {"analysis.max_faults": 1}
CHOICE = """
[cost.units]
price = 1
per = { "faults.unit.tolerated" = 1 }
[optimize]
max_unreliability = 1e-5
free = { "faults.unit.tolerated" = [1, 2, 3] }
"""


def units(count):
    return UNITS.format(count=count, tolerated=count - 1)


@pytest.fixture
def likeliest_only(monkeypatch):
    """Makes `max_faults = "auto"` treat a small chain as it does a vast one, and cut it within a tenth of Q."""
    chain = replace(DEFAULT_SETTINGS.chain, whole_chain_work=0, linear_error_budget=0.1)
    settings = replace(DEFAULT_SETTINGS, chain=chain)
    monkeypatch.setattr("coverage_fdir.studies.deepening.DEFAULT_SETTINGS", settings)
    for module in ("analysis.run", "studies.compare"):
        monkeypatch.setattr(import_module(f"coverage_fdir.{module}"), "analyze", lambda design: study(design, settings))


def with_board(count, rate):
    return units(count) + f'[series.board]\nrate = "{rate} /h"'


def test_two_phases_against_three_has_no_winner_after_one_fault(case):
    """Three phases win once second faults are followed, though their upper bound is the greater without.

    A steady load gives the same bounds as the files' own, from far fewer runs.
    """
    steady = {"inputs.load_current": {"min": "20 A", "max": "20 A", "step": 0}}
    comparison = cf.compare([cf.load_design(case(f"ranked-{count}-phases"), steady) for count in ("two", "three")])
    assert comparison.to_dict()["unknown_order"] == [[0, 1]]
    assert ranking_verdict(comparison).startswith("Which is the most reliable is unknown")
    (warning,) = comparison.warnings
    assert "(Q = 0 to 1.06e-05) and 3 phases (Q = 0 to 2.65e-05)" in warning.message
    assert warning.code == "unknown_order" and "Set analysis.max_faults = 2" in warning.message


def test_the_setting_that_is_advised_settles_the_order(design_from):
    cut = cf.compare([design_from(units(count), ONE_FAULT) for count in (2, 3)])
    assert (cut.ranking, cut.unknown_order) == ((0, 1), ((0, 1),))
    deeper = cf.compare([design_from(units(count), {"analysis.max_faults": 2}) for count in (2, 3)])
    assert (deeper.ranking, deeper.unknown_order, deeper.warnings) == ((1, 0), (), ())
    assert (
        ranking_verdict(deeper)
        == f"Most reliable: 3 units. The next is at least {1 / ONE_FAILS:.3g} times as likely to fail."
    )


def test_a_design_with_wide_bounds_leaves_the_winner_unknown_from_last_place(design_from):
    designs = [design_from(units(3)), design_from(units(2)), design_from(units(4), ONE_FAULT)]
    comparison = cf.compare(designs)
    assert (comparison.ranking, comparison.unknown_order) == ((0, 1, 2), ((0, 2), (1, 2)))
    assert "3 units and 4 units overlap" in ranking_verdict(comparison)


def test_a_target_between_the_bounds_is_undecided(command, design_from, tmp_path):
    cut = cf.analyze(design_from(units(3), ONE_FAULT))
    (sentence,) = cut.missed_targets(1e-5)
    assert "undecided" in sentence and "Set analysis.max_faults = 2" in sentence
    status, _, errors = command(
        "analyze", tmp_path / "design.toml", "--max-unreliability", 1e-5, "--set", "analysis.max_faults=1"
    )
    assert (status, "undecided" in errors, "target missed" in errors) == (1, True, False)
    whole = cf.analyze(design_from(units(3)))
    assert whole.bounds_on_unreliability() == approx((ONE_FAILS**3, ONE_FAILS**3))
    assert not whole.missed_targets(1e-5)
    assert whole.missed_targets(1e-7) == [f"the strict unreliability is {ONE_FAILS**3:.4g}, above 1e-07"]


def test_more_faults_are_followed_until_a_target_is_decided(command, tmp_path, likeliest_only):
    (tmp_path / "design.toml").write_text(with_board(4, 1e-5))
    exact = 1 - (1 - ONE_FAILS) * (1 - ONE_FAILS**4)
    low, high = json.loads(command("analyze", tmp_path / "design.toml", "--json")[1])["unreliability_bounds"]
    assert low < 1.001 * exact < high
    status, text, _ = command("analyze", tmp_path / "design.toml", "--json", "--max-unreliability", 1.001 * exact)
    assert (status, json.loads(text)["unreliability"]) == (0, approx(exact, rel=1e-3))


def test_more_faults_are_followed_until_two_designs_part(design_from, likeliest_only):
    """Four units have the greater upper bound at first, but their board is 1 % better."""
    comparison = cf.compare([design_from(with_board(3, 1.01e-5)), design_from(with_board(4, 1e-5))])
    assert (comparison.ranking, comparison.unknown_order) == ((1, 0), ())


def test_the_optimiser_says_that_a_cheaper_design_is_undecided(command, design_from, tmp_path):
    """Of four units, two faults tolerated give Q = 3.9e-6, and one gives 5.9e-4."""
    whole = cf.optimize(design_from(units(4) + CHOICE))
    assert (whole.best.cost, whole.undecided) == (2, ())
    cut = cf.optimize(design_from(units(4) + CHOICE, ONE_FAULT))
    assert (cut.best, [each.cost for each in cut.undecided]) == (None, [1, 2, 3])
    assert [notice.code for notice in cut.warnings] == ["undecided_target", "unknown_order"]
    status, text, errors = command("optimize", tmp_path / "design.toml", "--set", "analysis.max_faults=1")
    assert (status, "some may have it" in text, "target missed" in errors) == (1, True, False)


@pytest.mark.parametrize(("depth", "verdict"), [(1, "is unknown"), (3, "at faults.unit.tolerated = 2.")])
def test_a_sweep_names_no_best_point_from_bounds_that_overlap(command, tmp_path, depth, verdict):
    (tmp_path / "design.toml").write_text(units(3))
    options = "--vary", "faults.unit.tolerated=1,2", "--set", f"analysis.max_faults={depth}", "--jobs", 1
    text = command("sweep", tmp_path / "design.toml", *options, "--out", tmp_path / "out.csv")[1]
    assert verdict in " ".join(text.split())
    assert ("Least unreliability" in text) == (depth == 3)


def test_the_shares_of_each_basis_weigh_by_count_and_rate(design_from):
    result = cf.analyze(design_from(units(3) + '[series.board]\nrate = "1e-5 /h"'))
    unit, board = result.first_faults
    mixed = replace(result, first_faults=(replace(unit, basis="proved"), replace(board, basis="not_examined")))
    assert mixed.to_dict()["basis_shares"] == approx({"proved": 0.75, "simulated": 0, "given": 0, "not_examined": 0.25})
