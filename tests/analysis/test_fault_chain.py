"""The generated chain against closed forms, hand-written chains and its own unmerged twin."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy.stats import binom

import coverage_fdir as cf
from converters import Converter, Fault, Lost, Outcome
from converters.averaged.interleaved import Interleaved

BLOCKS = """
mission.duration = "1000 h"
converter.topology = "state-space"
"""


def fault(name, rate, **keys):
    lines = "".join(f"{key} = {value}\n" for key, value in keys.items())
    return f'[[faults]]\nname = "{name}"\nrate = "{rate} /h"\n{lines}'


@settings(max_examples=6)
@given(st.integers(2, 3), st.integers(1, 2), st.floats(20, 45), st.floats(0.3, 1), st.sampled_from([0, 0.1]))
def test_merged_and_unmerged_chains_agree(reference, phases, capacitors, limit, detection, common_cause):
    changes = {
        "converter.phases": phases,
        "converter.capacitors": capacitors,
        "requirements.phase_current.max": limit,
        "fdir.inductor.open.detection": detection,
        "parts.inductor.common_cause": common_cause,
        "mission.duration": "3e6 h",
    }
    design = reference("buck-dual", changes)
    apart = Interleaved(design.converter.circuit, list(design.converter.parts.values()), merge=False)
    merged, unmerged = cf.analyze(design), cf.analyze(replace(design, converter=apart))
    assert len(unmerged.chain.states) > len(merged.chain.states)
    assert (unmerged.unreliability, unmerged.mttf_hours) == approx((merged.unreliability, merged.mttf_hours), rel=1e-7)


@pytest.mark.parametrize(("n", "k"), [(2, 1), (3, 2), (8, 5), (40, 10)])
def test_k_of_n_is_binomial(design_from, n, k):
    result = cf.analyze(design_from(BLOCKS + fault("unit", 1e-4, count=n, tolerated=n - k, coverage=1)))
    assert result.unreliability == approx(binom.sf(n - k, n, -math.expm1(-0.1)), rel=1e-10, abs=0)
    assert result.mttf_hours == approx(sum(1e4 / alive for alive in range(k, n + 1)), rel=1e-12)
    assert result.set == "none"


def test_given_coverage_depends_on_the_order(design_from):
    after = '[{ faults = ["a"], coverage = 0.5 }]'
    text = BLOCKS + fault("a", 1e-4, coverage=0.9) + fault("b", 3e-4, coverage=0.8, coverage_after=after)
    by_hand = [
        *(("", "a", 0.9e-4), ("", "b", 2.4e-4), ("", "F", 0.7e-4)),
        *(("a", "ab", 1.5e-4), ("a", "F", 1.5e-4), ("b", "ab", 0.9e-4), ("b", "F", 0.1e-4)),
    ]
    result = cf.analyze(design_from(text))
    assert result.unreliability == approx(cf.MarkovModel(by_hand, "", ["F"]).unreliability(1000), rel=1e-12, abs=0)


def test_common_cause_is_the_beta_factor_model(design_from):
    result = cf.analyze(design_from(BLOCKS + fault("unit", 1e-4, count=2, coverage=1, common_cause=0.1)))
    own, common = math.exp(-0.09), math.exp(-0.01)
    assert result.reliability == approx((2 * own - own**2) * common, rel=1e-12, abs=0)
    assert result.single_points_of_failure == ("unit (common cause)",)


def test_series_parts_multiply_the_reliability(reference):
    alone = cf.analyze(reference("buck-dual"))
    fused = cf.analyze(reference("buck-dual", {"series.fuse": {"rate": "10 FIT", "count": 3}}))
    assert fused.reliability == approx(alone.reliability * math.exp(-30e-9 * 8000), rel=1e-13, abs=0)


def test_contributions_and_sequences_account_for_q(reference):
    result = cf.analyze(reference("buck-dual"))
    assert sum(cost.probability for cost in result.contributions) == approx(result.unreliability, rel=1e-10, abs=0)
    assert sum(fault.share_of_unreliability for fault in result.first_faults) == approx(1)
    assert 0.999 < sum(row.share for row in result.sequences) <= 1
    total, t = 2 * 137e-9, 8000
    first = 2 * 40e-9 * 0.99 * (1 - 0.902849) * -math.expm1(-total * t) / total
    assert result.sequences[0].faults == ("high_side_switch short (handled)",)
    assert result.sequences[0].probability == approx(first, rel=1e-5)


@pytest.mark.parametrize("depth", [1, 2, 3])
def test_a_chain_cut_short_gives_bounds(reference, depth):
    whole = cf.analyze(reference("buck-triple"))
    cut = cf.analyze(reference("buck-triple", {"analysis.max_faults": depth}))
    low, high = cut.unreliability_bounds
    assert low < whole.unreliability < high == cut.unreliability
    assert cut.mttf_bounds_hours[0] < whole.mttf_hours
    assert cut.to_dict()["mttf_hours"] is None
    assert "truncated" in [notice.code for notice in cut.warnings]


def test_a_vast_chain_gives_tight_bounds_or_is_refused(design_from):
    text = BLOCKS + "".join(fault(f"f{k}", 1e-9, coverage=0.9) for k in range(200))
    low, high = cf.analyze(design_from(text)).unreliability_bounds
    assert low <= 1 - (1 + 0.1 * math.expm1(-1e-6)) ** 200 <= high < 1.001 * low
    with pytest.raises(cf.InputError, match=r"most work that is allowed.*max_faults"):
        cf.analyze(design_from(text, {"analysis.max_faults": "all"}))


def test_sequence_conditioning_on_intervals(design_from):
    """The set is [-b, b] and the limit is 1, so a fault that widens it to b leaves the share 1 / b, or depth 1 / b."""
    text = BLOCKS + 'converter.states = ["x"]\nconverter.A = [[-1]]\nconverter.B = [[0.5]]\n'
    text += "inputs.w.deviation = 1\nrequirements.x = { min = -1, max = 1 }\n"
    text += fault("a", 1e-4, **{"after.B": "[[2]]"}) + fault("b", 1e-4, **{"after.B": "[[5]]"})

    def by_hand(b_after_a, a_after_b):
        first = [("", "a", 0.5e-4), ("", "b", 0.2e-4), ("", "F", 1.3e-4)]
        second = [("a", "F", (1 - b_after_a) * 1e-4), ("b", "F", (1 - a_after_b) * 1e-4)]
        ends = [("a", "ab", b_after_a * 1e-4), ("b", "ba", a_after_b * 1e-4)]
        return cf.MarkovModel(first + second + ends, "", ["F"]).unreliability(1000)

    assert cf.analyze(design_from(text)).unreliability == approx(by_hand(0.2 / 0.5, 1), rel=1e-7)
    independent = design_from(text, {"analysis.sequence": "independent"})
    assert cf.analyze(independent).unreliability == approx(by_hand(0.2, 0.5), rel=1e-7)


@settings(max_examples=10)
@given(st.lists(st.floats(-5, 5), min_size=3, max_size=3), st.sampled_from([1e-6, 1, 1e6]), st.booleans())
def test_no_answer_depends_on_units(tmp_path_factory, exponents, speed, box):
    A = np.array([[-1, 2, 0], [-2, -1, 1], [0, 0.5, -3.0]])
    B = np.array([[1, 0], [0, 1], [0.5, -1.0]])

    def analysed(scale, speed):
        def matrix(values):
            return (speed * scale[:, None] * values).tolist()

        text = BLOCKS + f'converter.states = ["x", "y", "z"]\nconverter.A = {matrix(A / scale)}\n'
        text += f"converter.B = {matrix(B)}\nconverter.forcing = {(speed * scale * 0.1).tolist()}\n"
        text += f'inputs = {{ shape = "{"box" if box else "ellipsoid"}", u.deviation = 1, w.deviation = 1 }}\n'
        text += f"requirements = {{ x.max = {1.6 * scale[0]}, z.min = {-0.7 * scale[2]} }}\n"
        text += fault("wider", 1e-4, **{"after.B": matrix(2 * B)})
        path = tmp_path_factory.mktemp("scaled") / "design.toml"
        path.write_text(text)
        return cf.analyze(cf.load_design(path, {"analysis.set": "ellipsoid"}))

    plain, scaled = analysed(np.ones(3), 1), analysed(10.0 ** np.array(exponents), speed)
    assert 0.01 < plain.first_faults[0].uncovered < 0.9
    assert scaled.unreliability == approx(plain.unreliability, rel=1e-5)


def test_an_unstable_configuration_is_a_result(reference):
    result = cf.analyze(reference("runaway", {"faults.runaway.after.A.x.x": 2}))
    assert (result.first_faults[0].coverage, result.first_faults[0].max_delay_status) == (0, "none")
    assert "unstable" in result.first_faults[0].cause


def test_an_unstable_healthy_design_has_failed_from_the_start(reference):
    result = cf.analyze(reference("buck-dual", {"control.voltage": 0.3}))
    assert (result.valid, result.unreliability, result.mttf_hours) == (False, 1, 0)
    assert "unstable" in result.warnings[0].message
    assert [fault["coverage"] for fault in result.to_dict()["first_faults"]] == [0, 0, 0]


def test_a_converter_of_ones_own():
    class Fans(Converter):
        healthy = 3

        def faults(self, left):
            after = left - 1 if left > 1 else Lost("no fan is left")
            yield Fault("fan stops", "fan", "stops", left, 1.0, (Outcome("", 1.0, after),))

    result = cf.analyze(cf.Design(name="fans", mission_hours=1000, converter=Fans(), rates={"fan": 1e-4}))
    assert result.unreliability == approx((-math.expm1(-0.1)) ** 3, rel=1e-12, abs=0)
    with pytest.raises(cf.InputError, match="no rate for the part 'fan'"):
        cf.analyze(cf.Design(name="fans", mission_hours=1000, converter=Fans(), rates={"fans": 1e-4}))


@pytest.mark.parametrize(("gain", "coverage"), [(1, 1), (2, 0)])
def test_a_frozen_state_stays_at_its_healthy_value(reference, gain, coverage):
    stuck = {"name": "stuck", "rate": "1 FIT", "after": {"A": [[0]], "B": [[0]], "C": [[gain]]}}
    changes = {"inputs.w.nominal": 10, "requirements": {"x": {"min": 8, "max": 12}}, "faults": [stuck]}
    result = cf.analyze(reference("runaway", changes))
    assert result.first_faults[0].coverage == coverage
    assert result.configurations[1].limits[0].center == approx(10 * gain)
    assert ("frozen_state" in [notice.code for notice in result.warnings]) == bool(coverage)


def test_an_output_without_a_row_is_the_state_of_its_name(reference):
    outputs = {"converter.outputs": ["x", "y"], "converter.C.y.x": 2}
    assert cf.analyze(reference("runaway", outputs)).first_faults[0].coverage == approx(4 / math.e - 1, rel=1e-5)
    with pytest.raises(cf.InputError, match="'z' is not a state"):
        reference("runaway", {**outputs, "converter.outputs": ["x", "y", "z"]})
