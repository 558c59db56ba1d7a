"""The metrics against published figures, hand calculations and spicefault; and the targets."""

import json
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from coverage_fdir import InputError, analyze, load_design, optimize
from coverage_fdir.results.safety import least_sff, percent

FIT = 1e-9
CLASSES = ("safe", "single_point", "residual", "detected", "latent")


def close(expected, rel=1e-9):
    return pytest.approx(expected, rel=rel, abs=0)


def split(result):
    """Each mode's classes that are not empty, in FIT."""
    return {
        mode.name: {name: round(rate / FIT, 6) for name in CLASSES if (rate := getattr(mode, f"{name}_per_hour"))}
        for mode in result.safety.modes
    }


def test_the_knick_p22400_manual(system):
    """S 101.7 FIT, DD 0, DU 1.5 FIT. It prints an SFF of 98.6 % and a PFH of 1.5e-9 /h."""
    faults = {"name": "S", "rate": "101.7 FIT", "fatal": True}, {"name": "DU", "rate": "1.5 FIT", "fatal": True}
    safety = system(*faults, hours=87_600, safety={"given": {"S": {"safe": 1}}}).safety
    assert (percent(safety.sff), safety.dc, safety.pfh_per_hour) == ("98.55 %", 0, close(1.5e-9))
    assert (safety.sil, safety.sil_by_pfh) == (2, 4)


@pytest.mark.parametrize(("dangerous", "interval", "printed"), [(2.5e-7, 8760, 5.05e-10), (5e-8, 730, 1.00e-10)])
def test_one_out_of_two(system, dangerous, interval, printed):
    """IEC 61508-6's formula. Its common cause is 99 % of it, so the other term is also checked alone."""

    def pfh(beta):
        return system(
            {"name": "channel", "count": 2, "rate": f"{dangerous} /h", "coverage": 1, "common_cause": beta},
            hours=87_600,
            safety={"given": {"channel": {"detected": 0.9, "shuts_down": True}}},
            maintenance={"repair_time": "8 h", "test_interval": f"{interval} h"},
        ).safety.pfh_per_hour

    assert pfh(0.02) == close(printed, 0.003)
    assert pfh(0) == close(2 * dangerous * 0.1 * dangerous * (0.1 * (interval / 2 + 8) + 0.9 * 8), 0.005)


def test_a_hand_calculation_on_a_bundled_example():
    """Table III of the 2008 paper: two each of 4.9 FIT with c = 0.63, 87 with 0.99, and 0.1 with 1. None is noticed."""
    result = analyze(load_design("paper-2008-table3", {"safety.given.capacitor.detected": 0.9}))
    residual, detected = 9.8 * 0.37 + 174 * 0.01, 174 * 0.99 * 0.9
    latent = 9.8 * 0.63 + 174 * 0.99 * 0.1 + 0.2
    assert result.safety.spfm == close(1 - residual / 184)
    assert result.safety.lfm == close(1 - latent / (184 - residual))
    assert result.safety.sff == result.safety.dc == close(detected / 184)
    assert result.safety.pmhf_per_hour == close(result.unreliability / 25_000)


def test_detectors_take_the_automotive_example_to_asil_b(guarded):
    """By hand, of 154 FIT: 13 are single-point, 9 are latent, 80 detected, and 52 stop it safely.

    The single points are the board, and an open low side, whose body diode then takes three times its rated power.
    The 9 FIT of the parts that only protect are left out of the safety-related total, as no second fault is followed.
    """
    bare = analyze(load_design("automotive-48v")).safety
    assert (bare.asil, bare.spfm) == (None, close(1 - 93 / 145))
    assert split(guarded) == {
        "high_side_switch short": {"detected": 48},
        "high_side_switch open": {"safe": 12},
        "low_side_switch short": {"safe": 40},
        "low_side_switch open": {"single_point": 10},
        "isolation_switch short": {"latent": 5},
        "capacitor short": {"detected": 12},
        "voltage_sensor omission": {"detected": 20},
        "over_current blind": {"latent": 2},
        "under_voltage blind": {"latent": 2},
        "board": {"single_point": 3},
    }
    safety = guarded.safety
    assert (safety.asil, safety.spfm, safety.lfm, safety.sff) == ("B", *map(close, (132 / 145, 123 / 132, 132 / 154)))
    assert 13 * FIT * (1 - 154 * FIT * 8000) < safety.pmhf_per_hour < 13 * FIT + 9 * FIT * 154 * FIT * 8000 / 2


def test_spicefault_agrees():
    """On the hand calculation's example. It has three classes, so a fault with a coverage takes two of its rows."""
    module = pytest.importorskip("spicefault.testdesign.metrics.coverage")
    pandas = pytest.importorskip("pandas")
    given = {"capacitor": {"detected": 0.9}, "driver": {"safe": 0.4, "detected": 0.95, "shuts_down": True}}
    safety = analyze(load_design("paper-2008-table3", {"series.driver.rate": "50 FIT", "safety.given": given})).safety
    single, multiple = ("dangerous", "single_point"), ("dangerous", "multiple_point")
    rows = [
        (9.8 * 0.37, *single, 0),
        (9.8 * 0.63, *multiple, 0),
        (174 * 0.01, *single, 0),
        (174 * 0.99, *multiple, 0.9),
    ]
    rows += [(0.2, *multiple, 0), (20, "safe", "safe", 0), (30, *single, 0.95)]
    table = pandas.DataFrame(rows, columns=["rate", "iec", "iso", "p"])
    theirs = module.metric_values(table.p, module.fault_table(table.index, table.rate, 1.0, table.iec, table.iso))
    for name in ("spfm", "lfm", "dc", "sff"):
        assert getattr(safety, name) == close(theirs[name])
    assert module.asil_reached(theirs["spfm"], theirs["lfm"]) == safety.asil
    for kind, tolerance, sff in ((k, t, s) for k in "AB" for t in range(3) for s in (0.5, 0.6, 0.9, 0.99)):
        ours = max((sil for sil in range(1, 5) if sff >= least_sff(sil, kind, tolerance)), default=0)
        assert ours == module.sil_reached(sff, tolerance, kind)


def test_what_cannot_matter_pads_no_metric(system):
    faults = [{"name": "fuse", "rate": "10 FIT", "fatal": True}, {"name": "pair", "rate": "45 FIT", "count": 2}]
    faults[1]["coverage"] = 1
    lamp = {"name": "lamp", "rate": "1000 FIT", "coverage": 1}
    tables = {"given": {"pair": {"detected": 1}, "lamp": {"detected": 1}}}
    result = system(*faults, lamp, safety=tables)
    assert split(result) == {"fuse": {"single_point": 10}, "pair": {"detected": 90}, "lamp": {"safe": 1000}}
    assert (result.safety.spfm, result.safety.dc, result.safety.sff) == (close(0.9),) * 3


def test_stopping_at_one_fault_improves_no_metric(system):
    faults = [{"name": name, "rate": "50 FIT", "coverage": 1} for name in ("lamp", "watched lamp")]
    faults.append({"name": "pair", "rate": "20 FIT", "count": 2, "coverage": 0.9})
    tables = {"given": {"watched lamp": {"detected": 1}, "pair": {"detected": 0.8}}}
    short, whole = (system(*faults, safety=tables, analysis={"max_faults": depth}).safety for depth in (1, "all"))
    assert all(getattr(short, name) <= getattr(whole, name) for name in ("spfm", "lfm", "dc", "sff"))
    assert short.pmhf_bounds_per_hour[0] < whole.pmhf_per_hour < short.pmhf_per_hour


def test_an_unnoticed_fault_that_lowers_a_coverage_is_latent(system):
    unit = {"name": "unit", "rate": "100 FIT", "coverage": 0.99}
    monitor = {"name": "monitor", "rate": "20 FIT", "coverage": 1}
    assert split(system(unit, monitor, safety={}))["monitor"] == {"safe": 20}
    unit["coverage_after"] = [{"faults": ["monitor"], "coverage": 0}]
    result = system(unit, monitor, safety={})
    assert split(result) == {"unit": {"safe": 99, "residual": 1}, "monitor": {"latent": 20}}
    # Annex F's estimate is twice this dual-point term, as the latent fault has to come first.
    assert result.safety.pmhf_per_hour == close(FIT + 99 * FIT * 20 * FIT * 10_000 / 2, 1e-3)


def test_a_system_that_is_mostly_down_has_no_low_pfh(system):
    safety = system({"name": "unit", "rate": "1e-3 /h", "fatal": True}, hours=1e6, safety={}).safety
    assert (safety.pfh_per_hour, safety.sil_by_pfh) == (close(1e-3), None)


shares = st.sampled_from([0, 0.3, 0.99, 1])


@given(shares, shares, shares, st.booleans(), st.integers(1, 3))
def test_the_classes_add_up_and_goals_never_raise_pmhf(system, coverage, safe, detected, shuts_down, count):
    stated = {"safe": safe, "detected": detected, "shuts_down": shuts_down and detected > 0}
    fault = {"name": "unit", "rate": "1e-6 /h", "count": count, "coverage": coverage, "common_cause": 0.1}
    result = system(fault, safety={"given": {"unit": stated}})
    for mode in result.safety.modes:
        assert sum(getattr(mode, f"{name}_per_hour") for name in CLASSES) == close(mode.rate_per_hour)
    assert result.safety.pmhf_per_hour * 10_000 <= result.unreliability * (1 + 1e-9)


def test_a_miss_never_reads_as_a_pass():
    assert [percent(x) for x in (0.969999, 0.97, 1 - 1e-9, 1, 0.87417)] == [
        *("96.99 %", "97.00 %", "99.99 %", "100.00 %", "87.42 %")
    ]


def test_the_worst_corner_sets_the_level(reference):
    def review(volts):
        settings = {"converter.output_voltage": volts, "requirements.phase_current.max": "48 A", "safety.asil": "D"}
        given = {"safety.given.capacitor.detected": 1, "analysis.max_faults": 1, "analysis.set": "ellipsoid"}
        return analyze(reference("buck-dual", settings | given)).safety

    spread, ends = review({"nominal": "12 V", "tolerance": "2 %"}), [review("11.76 V"), review("12.24 V")]
    assert spread.at_corners.spfm == close(min(each.spfm for each in ends), 1e-3)
    assert spread.at_corners.spfm < 0.97 < spread.spfm
    assert (list(spread.misses_asil("C")), spread.asil) == ([], None)
    assert spread.missed[0].endswith("under 99 %, at the worst tolerance corner")


def test_the_command(command):
    assert json.loads(command("analyze", "paper-2008-table3", "--json")[1])["safety"] is None
    status, out, err = command("analyze", "paper-2008-table3", "--asil", "b")
    assert (status, "no certification" in out, "for ASIL B, LFM is 0.00 %, under 60 %" in err) == (1, True, True)
    given = "safety.given.capacitor.detected=0.99"
    status, out, _ = command("analyze", "paper-2008-table3", "--asil", "C", "--sil", "2", "--set", given, "--json")
    assert (status, json.loads(out)["safety"]["asil"]) == (0, "C")


def test_an_invalid_design_meets_nothing(reference):
    result = analyze(reference("buck-dual", {"requirements.phase_current.max": 16, "safety.sil": 1}))
    assert (result.safety.asil, result.safety.sil, math.isnan(result.safety.spfm)) == (None, None, True)
    assert result.missed_targets() == ["the healthy design misses its own requirements"]


def test_the_optimiser_buys_just_enough_coverage(design_from):
    text = """
    mission.duration = "1000 h"
    converter.topology = "state-space"
    faults = [{ name = "unit", rate = "10 FIT", count = 2, coverage = 0.5 }]
    safety = { asil = "C", given.unit.detected = 1 }
    cost.handling = { price = 1, per."faults.unit.coverage" = 1 }
    optimize.free."faults.unit.coverage" = [0.5, 0.95, 0.98, 0.999]
    """
    found = optimize(design_from(text))
    assert (found.safety_target, found.best.values) == ("ASIL C", {"faults.unit.coverage": 0.98})


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"safety.goals": ["output_voltage.mx"]}, "Did you mean 'output_voltage.max'"),
        ({"safety.goals": ["phase_current.min"]}, "no limit 'phase_current.min'"),
        ({"safety.goals": []}, "it is empty"),
        ({"safety.asil": "A"}, "only ASIL B, C and D"),
        ({"safety.sil": 5}, "from 1 to 4"),
        ({"safety.given.capacitr.detected": 1}, "Did you mean 'capacitor'"),
        ({"safety.given.capacitor.safe": 1}, "computed from the circuit"),
        ({"safety.given.capacitor.shuts_down": True}, "Give its share"),
        ({"safety.goals": ["output_voltage"], "series.fan.rate": "1 FIT", "safety.given.fan.safe": 1}, "a stop breaks"),
        ({"maintenance": {}}, "asks for nothing"),
        ({"maintenance.repair_time": "0 h"}, "above zero"),
        ({"maintenance.test_coverage": 0.9}, "Give test_interval"),
        ({"derating.voltage": 80}, 'add "%"'),
        ({"derating.parts.inductr.rated_current": 1}, "Did you mean 'inductor'"),
        ({"derating.parts.capacitor.rated_life": "2000 h"}, "rated_temperature"),
    ],
)
def test_refusals(reference, settings, message):
    with pytest.raises(InputError, match=message):
        reference("buck-dual", settings)
