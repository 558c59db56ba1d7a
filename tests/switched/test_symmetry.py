"""Merging identical parts changes the work, and not the answer."""

import pickle
from dataclasses import replace
from itertools import combinations
from pathlib import Path

import pytest
from pytest import approx

import coverage_fdir as cf
from converters.switched.converter import Switched
from converters.switched.failures.hardware import HardwareState

POL = Path(__file__).parents[1] / "designs" / "pol-dual.toml"


def opened(*references):
    return HardwareState(tuple(sorted((reference, ("open",)) for reference in references)))


def counts(design):
    converter = design.converter
    return sorted(fault.count for fault in converter.faults(converter.healthy) if fault.name == "inductor open")


def test_a_merged_chain_gives_the_unmerged_one_s_figures():
    design = cf.load_design(POL, {"analysis.max_faults": 2, "parts.bulk": None, "parts.high_side_switch": None})
    merged, whole = (
        cf.analyze(design),
        cf.analyze(replace(design, converter=Switched(design.converter.hardware, False))),
    )
    assert merged.strict_unreliability == approx(whole.strict_unreliability, rel=1e-9, abs=0)
    assert len(merged.configurations) < len(whole.configurations)
    assert pickle.loads(pickle.dumps(merged)).to_dict()["first_faults"] == merged.to_dict()["first_faults"]


def test_faults_of_different_sizes_never_merge():
    converter = cf.load_design(POL).converter

    def shorted(reference, ohms):
        return converter.canonical(converter.healthy.struck(reference, "short").resized(reference, "short", ohms))

    assert shorted("SH1", 0.1) == shorted("SH2", 0.1) != shorted("SH2", 0.2)


def test_only_parts_that_are_alike_in_every_way_merge():
    four = {"converter.phases": 4}
    assert counts(cf.load_design(POL, four)) == [4]
    assert counts(cf.load_design(POL, {**four, "converter.switch_resistance": [8e-3, 8e-3, 9e-3, 8e-3]})) == [1, 3]
    assert counts(cf.load_design(POL, {**four, "requirements.I(SL2).max": 30})) == [1, 3]
    assert counts(cf.load_design(POL, {**four, "requirements.I(low_side_switch).max": 30})) == [4]
    converter = cf.load_design(POL, four).converter
    assert converter.canonical(opened("L1", "SL2")) == converter.canonical(opened("L4", "SL3"))
    assert converter.canonical(opened("L1", "SL2")) != converter.canonical(opened("L1", "SL1"))


@pytest.mark.parametrize(("phases", "lost"), [(4, 2), (5, 2)])
def test_the_survivors_that_stand_for_the_others_have_the_most_ripple(phases, lost):
    converter = cf.load_design(POL, {"converter.phases": phases}).converter
    first = converter.healthy
    for _ in range(lost):
        (fault,) = (each for each in converter.faults(first) if each.name == "inductor open")
        first = converter.canonical(fault.outcomes[-1].configuration)

    def ripple(configuration):
        return converter.dynamics(configuration).ripple()[:, phases].sum()

    others = [ripple(opened(*(f"L{k}" for k in chosen))) for chosen in combinations(range(1, phases + 1), lost)]
    assert ripple(first) == approx(max(others), rel=1e-3)
    assert ripple(first) > 1.1 * min(others)
