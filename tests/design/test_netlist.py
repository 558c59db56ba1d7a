"""`topology = "netlist"`: a user's circuit in a design, and in the studies of that design."""

import shutil
import tomllib
from pathlib import Path

import numpy as np
import pytest
import tomli_w

import coverage_fdir as cf
from converters.switched.circuit.elements import Probe
from converters.switched.closed_loop.stress import burdens
from converters.switched.failures.planner import Planner
from coverage_fdir.design.load import corner_designs
from coverage_fdir.errors import InputError
from coverage_fdir.studies.keys import scale_of

DESIGNS = Path(__file__).parents[1] / "designs"

BUCK = """* buck
Vin in 0 12
Vg g 0 PULSE(0 1 0 1n 1n {duty*T} {T})
S1 in sw g 0 main
D1 0 sw rectifier
L1 sw /out 47u Rser=20m
C1 /out 0 100u Rser=50m
R1 /out 0 {load}
.param T=10u duty=0.4 load=2
.include parts.lib
"""
LIBRARY = ".model main SW(Ron=10m Roff=1Meg Vt=0.5)\n.model rectifier D(Is=1u N=1.2 Rs=10m)\n"
DESIGN = """format = 2
mission.duration = "1 year"
converter = { topology = "netlist", file = "buck.cir", output_voltage = "4.5 V" }
inputs.input_voltage = { min = "11.9 V", max = "12.1 V" }
inputs.load_resistance = "2 Ohm"
requirements."v(OUT)" = { min = "4 V", max = "5 V" }
parts.C1 = { rate = "10 FIT", modes = { drift = 1.0 }, drift = 0.5 }
"""


@pytest.fixture
def buck(tmp_path, design_from):
    (tmp_path / "buck.cir").write_text(BUCK)
    (tmp_path / "parts.lib").write_text(LIBRARY)
    return lambda settings=None: design_from(DESIGN, settings)


def stage_of(design):
    return design.converter.hardware.stage


def test_the_flyback_meets_its_header(reference):
    design = reference("flyback")
    converter = design.converter
    assert burdens(converter.orbit(converter.healthy))["Lp"].mean_current == pytest.approx(0.1706, rel=0.01)
    model = converter.dynamics(converter.healthy)
    row = [signal.quantity for signal in model.signals].index("output_voltage")
    weights, state = np.abs(model.D[row]), model.B
    for _ in range(5000):  # the worst input follows the sign of the impulse response
        weights, state = weights + np.abs(model.C[row] @ state), model.A @ state
    assert weights @ [4.8, 0.1] == pytest.approx(0.0459, rel=0.01)
    limits = cf.analyze(design).to_dict()["configurations"][0]["limits"]
    moves = [abs(limit["exact_extent"] - 12) for limit in limits if limit["name"].startswith("output_voltage")]
    assert max(moves) == pytest.approx(0.0497, rel=0.01)


POL = """* The built-in buck of two phases
Vin in 0 12
X1 in out leg
X2 in out leg shift=1u
C1 out 0 470u Rser=10m
C2 out 0 88u Rser=1m
Iload out 0 16
.subckt leg in out shift=0
Vg g 0 PULSE(0 1 {shift} 1n 1n 0.3u 2u)
Vn n 0 PULSE(1 0 {shift} 1n 1n 0.3u 2u)
SH in sw g 0 high
SL sw 0 n 0 low
DH sw in body
DL 0 sw body
L sw out 1u Rser=2m
.ends
.model high SW(Ron=8m Roff=1Meg Vt=0.5)
.model low SW(Ron=3m Roff=1Meg Vt=0.5)
.model body D(Ron=10m Roff=1Meg Vfwd=0.7)
"""
REFERENCES = {"inductor": "L", "high_side_switch": "SH", "low_side_switch": "SL"}


def test_a_netlist_gives_the_figures_of_the_built_in_topology(reference, design_from, tmp_path):
    document = tomllib.loads((DESIGNS / "pol-dual.toml").read_text("utf-8"))
    document["converter"] = {"topology": "netlist", "file": "pol.cir", "output_voltage": "1.8 V"}
    for part, name in REFERENCES.items():
        document["parts"][part]["references"] = [f"X1.{name}", f"X2.{name}"]
    document["parts"]["bulk"]["references"], document["parts"]["ceramic"]["references"] = ["C1"], ["C2"]
    (tmp_path / "pol.cir").write_text(POL)

    def figures(design):
        result = cf.analyze(cf.vary(design, {"analysis.max_faults": 2})).to_dict()
        extents = [limit["exact_extent"] for each in result["configurations"][:5] for limit in each["limits"]]
        faults = [fault[key] for fault in result["first_faults"] for key in ("count", "coverage")]
        return [result["unreliability"], result["mttf_bounds_hours"][0], *faults, *extents]

    expected = figures(reference("pol-dual"))
    assert figures(design_from(tomli_w.dumps(document))) == pytest.approx(expected, rel=1e-6, abs=0)


@pytest.mark.parametrize("control", [{}, {"mode": "voltage", "ramp": "1 V", "gain": 0.01, "zeros": ["2 kHz"]}])
def test_a_diode_is_fitted_at_the_current_that_it_conducts(buck, control):
    design = buck({"control": control})
    converter, diode = design.converter, stage_of(design).named["D1"]
    current = burdens(converter.orbit(converter.healthy))["D1"].conducting
    assert current == pytest.approx(2.25, rel=0.02)  # the load's
    assert diode.resistance == pytest.approx(0.01 + 1.2 * 0.025865 / current, rel=0.02)  # Rs + N kT/q / I


def test_an_open_diode_no_longer_breaks_down(buck, tmp_path):
    (tmp_path / "buck.cir").write_text(BUCK + "D2 0 /out clamp\n.model clamp D(Bv=6 Rs=1)")
    hardware = buck({"parts.D2": {"rate": "1 FIT", "modes": {"open": 1.0}}}).converter.hardware
    healthy = buck().converter.healthy
    assert "D2:breakdown" in Planner(hardware).plan(healthy, 1.0).stage.named
    assert "D2:breakdown" not in Planner(hardware).plan(healthy.struck("D2", "open"), 1.0).stage.named


def test_any_value_can_be_set_and_given_a_tolerance(buck):
    settings = {
        "converter.values.L1": {"nominal": "22 uH", "tolerance": "10 %"},
        "converter.values.C1.Rser": "5 mOhm",
        'converter.values."main.Ron"': 0.03,
        "converter.parameters.T": "5 us",
    }
    design = buck(settings)
    stage = stage_of(design)
    assert (stage.named["C1"].resistance, stage.named["S1"].resistance, stage.frequency) == (5e-3, 0.03, 200e3)
    corners = [stage_of(corner).named["L1"].inductance for corner in corner_designs(design).values()]
    assert corners == pytest.approx([19.8e-6, 24.2e-6], rel=1e-12, abs=0)
    assert scale_of(design.source, "converter.values.C1_esr").unit == "F"
    assert [(each.quantity, each.reads) for each in design.converter.hardware.limited] == [
        ("v(OUT)", Probe("V", "/out"))
    ]


def test_a_value_that_the_inputs_override_is_told(buck):
    design = buck({"converter.parameters": {"load": 5, "duty": 0.41}, "converter.values.Vin": "24 V"})
    idle = [notice.message.split()[0] for notice in design.notices if notice.code == "idle_value"]
    assert idle == ["converter.values.Vin", "converter.parameters.load"]


def test_a_sweep_reaches_a_parameter_and_knows_the_libraries(buck, tmp_path):
    vary, out = {"converter.parameters.duty": [0.4, 0.5]}, tmp_path / "sweep.csv"
    assert list(cf.sweep(buck(), vary, out, jobs=1).columns["status"]) == ["ok", "invalid"]  # 5.8 V is too high
    (tmp_path / "parts.lib").write_text(LIBRARY.replace("Ron=10m", "Ron=20m"))
    with pytest.raises(InputError, match="design"):
        cf.sweep(buck(), vary, out, jobs=1)


def test_optimize_reaches_a_value(buck):
    problem = {
        "requirements.phase_current": {"max": "2.85 A"},
        "cost": {"choke": {"price": 1, "per": {"converter.values.L1": "100 uH"}}},
        "optimize": {"max_unreliability": 1e-9, "free": {"converter.values.L1": ["22 uH", "47 uH", "68 uH"]}},
    }
    # The ripple is 30 V us / L, so 22 uH peaks at 2.9 A and 47 uH at 2.6 A.
    assert cf.optimize(buck(problem)).best.values == {"converter.values.L1": 47e-6}


@pytest.mark.parametrize(
    ("settings", "complaint"),
    [
        ({"converter.file": "gone.cir"}, r'converter\.file = "gone\.cir": .*no such file'),
        ({"converter.load": "R7"}, r'converter\.load = "R7": .* is no part of the power stage'),
        ({"converter.values.L1": "4 uF"}, r"converter\.values\.L1 = .* does not fit"),
        ({"converter.models.D1": "gone"}, r'converter\.models\.D1 = "gone": this is no model'),
        ({"converter.models.D1": {"kind": "diode", "closed": True}}, r"D1\.closed = true: a diode does not use it"),
        ({"converter.legs": [{"on": ["D1"]}]}, r"converter\.legs = .*: D1 is not a switch"),
    ],
)
def test_a_slip_is_put_down_to_its_key(buck, settings, complaint):
    with pytest.raises(InputError, match=complaint):
        buck(settings)


def test_the_file_is_found_beside_the_design(tmp_path, monkeypatch):
    (tmp_path / "board").mkdir()
    for name in ("flyback.cir", "flyback.toml"):
        shutil.copy(DESIGNS / name, tmp_path / "board")
    monkeypatch.chdir(tmp_path)
    assert stage_of(cf.load_design("board/flyback.toml")).couplings[0].factor == 0.99
