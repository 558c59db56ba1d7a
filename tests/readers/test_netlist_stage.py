"""From a flat circuit to a stage: gates, legs, roles, the power path, and the models of semiconductors."""

import math
import re
import shutil
import subprocess

import pytest

from converters.switched.circuit.elements import Coupling, Diode, Probe
from coverage_fdir.errors import InputError
from coverage_fdir.readers.stage import NamedLeg, StandIn

MODELS = """
.model sw SW(Ron=10m Roff=1Meg Vt=0.5)
.model d D(Ron=20m Vfwd=0.4)
.model n VDMOS(Vto=3 Kp=20 Rd=10m Rs=5m Rb=8m Is=1p)
.model p VDMOS(pchan Vto=-2 Kp=10)
.model level1 NMOS(Vto=2 Kp=50u Rd=30m)
.model hot D(Is=2u N=1.3 Rs=30m)
"""
BUCK = "* buck\nVin in 0 12\nD1 0 sw d\nL1 sw out 10u\nC1 out 0 100u\nR1 out 0 2" + MODELS
CLOCK = "Vg g 0 PULSE(0 1 0 0 0 3u 10u)\n"
DRIVEN = BUCK + CLOCK + "S1 in sw g 0 sw\n"


def clock(name, start, width):
    return f"V{name} {name} 0 PULSE(0 1 {start}u 0 0 {width}u 10u)\n"


def told(circuit, code):
    return " ".join(notice.message for notice in circuit.notices if notice.code == code)


@pytest.mark.parametrize(
    ("drive", "duty"),
    [
        ("Vg g 0 PULSE(0 2 1u 1u 2u 3u 10u)", 0.525),  # from a quarter up the rise to a quarter above the fall's end
        ("Vg g 0 PULSE(1 0 0 0 0 3u 10u)", 0.7),
        ("Vg 0 g PULSE(0 -1 9u 0 0 3u 10u)", 0.3),
        ("Vg a 0 PULSE(0 4 0 4u 0 0 10u)\nRa a g 30\nRb g 0 10\nCg g 0 1n\nDg g a d", 0.2),
        ("Vg a 0 PULSE(0 1 0 0 0 3u 10u)\nE1 g 0 a 0 5", 0.3),
        ("Vg a 0 PULSE(0 1 0 0 0 3u 10u)\nA1 a 0 0 0 0 g 0 0 BUF Td=20n", 0.7),
        ("Vg a 0 PULSE(0 1 0 0 0 3u 10u)\nVe e 0 PWL(0 0 1m 1)\nA1 a e 0 0 0 0 g 0 AND", 0.3),
        ("Vg a 0 PULSE(0 1 0 5u 5u 0 10u)\nVd b 0 0.35\nB1 g 0 V = V(b) > V(a) ? 1 : 0", 0.35),
        ("Vg a 0 PULSE(0 1 0 10u 0 0 10u)\nE1 g 0 VALUE={if(V(a,0)<0.45, 5, 0)}", 0.45),
    ],
)
def test_a_gate_is_traced_to_its_pulse(circuit_from, drive, duty):
    stage = circuit_from(f"{BUCK}S1 in sw g 0 sw\n{drive}").stage
    assert (stage.frequency, stage.legs[0].duty) == (100e3, pytest.approx(duty, rel=1e-9))
    assert list(stage.named) == ["C1", "D1", "L1", "R1", "S1", "Vin"]


def test_hysteresis_moves_both_edges(circuit_from):
    text = BUCK.replace("Vt=0.5", "Vt=0.5 Vh=0.25") + "S1 in sw g 0 sw\nVg g 0 PULSE(0 1 0 4u 2u 1u 10u)"
    assert circuit_from(text).stage.legs[0].duty == pytest.approx(0.35)  # from 3 us to 6.5 us


@pytest.mark.parametrize(
    ("drive", "reason"),
    [
        ("Vg a 0 PULSE(0 1 0 10u 0 0 10u)\nB1 g 0 V=(5-V(out))>V(a)", r"it depends on V\(out\)"),
        ("Vg a 0 PULSE(0 1 0 0 0 3u 10u)\nRa a g 1k\nCa g 0 10n", "a resistor and a capacitor shape"),
        ("Vg a 0 PULSE(0 1 0 0 0 3u 10u)\nDa a g d\nRa g 0 1k", "its drive passes through Da"),
        ("B1 g 0 V=1-V(g)", "its drive has feedback"),
        ("", "nothing drives it"),
    ],
)
def test_a_gate_that_cannot_be_traced_needs_a_named_leg(circuit_from, drive, reason):
    text = f"{BUCK}S1 in sw g 0 sw\n{drive}"
    with pytest.raises(InputError, match=f"line 13: the gate of S1 cannot be read: {reason}.*converter.legs"):
        circuit_from(text)
    stage = circuit_from(text, legs=(NamedLeg(("s1",)),), frequency=2e5).stage
    assert (stage.legs[0].on, stage.legs[0].inductor, stage.legs[0].duty) == (("S1",), "L1", None)


LOADED = "C1 out 0 100u\nR1 out 0 0.5\nVin in 0 12\n"
HALVES = clock("a", 0, 5) + clock("b", 5, 5)
THIRDS = clock("a", 0, 3) + clock("b", 3, 7)
TOPOLOGIES = {
    "synchronous boost": ("S2 sw out b 0 sw\nS1 sw 0 a 0 sw\nL1 in sw 9u\n" + THIRDS, ["S1/S2 L1 0"]),
    "inverting": ("S2 sw out b 0 sw\nS1 in sw a 0 sw\nL1 sw 0 9u\n" + THIRDS, ["S1/S2 L1 0"]),
    "two phases whose gates coincide": (
        "Lf in f 50u\nCf f 0 20u\nS1 f x a 0 sw\nS2 x 0 b 0 sw\nS3 f y b 0 sw\nS4 y 0 a 0 sw\n"
        "L1 x out 1u\nL2 y out 1u\nCs x 0 1n\n" + HALVES,
        ["S1/S2 L1 0", "S3/S4 L2 0.5"],
    ),
    "two phases with diodes": (
        "S1 in x a 0 sw\nD1 0 x d\nS2 in y b 0 sw\nD2 0 y d\nL1 x out 1u\nL2 y out 1u\n" + HALVES,
        ["S1/ L1 0", "S2/ L2 0.5"],
    ),
    "sepic": ("L2 y 0 9u\nL1 in x 9u\nS1 x 0 a 0 sw\nCc x y 9u\nS2 y out b 0 sw\n" + THIRDS, ["S1/S2 L1 0"]),
    "synchronous flyback": (
        "S2 s out b 0 sw\nLp in x 99u\nLs 0 s 9u\nK1 Lp Ls 1\nS1 x 0 a 0 sw\n" + THIRDS,
        ["S1/S2 Lp 0"],
    ),
    "phase-shifted bridge": (
        "S1 in x a 0 sw\nS2 x 0 b 0 sw\nS3 in y c 0 sw\nS4 y 0 e 0 sw\nLk x p 2u\nLp p y 1m\nLs s 0 9u\nK1 Lp Ls 1\n"
        "D1 s out d\n" + HALVES + clock("c", 3, 5) + clock("e", 8, 5),
        ["S1/S2 Lp 0", "S3/S4 Lp 0.3"],
    ),
    "two-switch flyback": (
        "S1 in x a 0 sw\nS2 y 0 a 0 sw\nLp x y 99u\nLs 0 s 9u\nK1 Lp Ls 1\nD1 s out d\n" + THIRDS,
        ["S1 S2/ Lp 0"],
    ),
}


@pytest.mark.parametrize("name", TOPOLOGIES)
def test_legs(circuit_from, name):
    text, expected = TOPOLOGIES[name]
    stage = circuit_from("*\n" + text + LOADED + MODELS).stage
    assert [f"{' '.join(leg.on)}/{' '.join(leg.off)} {leg.inductor} {leg.shift:g}" for leg in stage.legs] == expected
    assert (stage.source, stage.load, stage.output) == ("Vin", "R1", Probe("V", "out"))


@pytest.mark.parametrize(("start", "width", "code"), [(3.05, 6.9, "dead_time"), (2.95, 7.1, "gate_overlap")])
def test_dead_time_and_overlap_are_told(circuit_from, start, width, code):
    circuit = circuit_from(DRIVEN + "S2 sw 0 b 0 sw\n" + clock("b", start, width))
    assert "S1 and S2 have 50 ns" in told(circuit, code)
    assert circuit.stage.legs[0].duty == pytest.approx(0.3 if code == "dead_time" else 0.295)


def test_other_switches_are_held(circuit_from):
    steps = "S2 out x b 0 sw\nR2 x 0 1\nVb b 0 PULSE(0 1 1m 1u 1u 1m 4m)\nS3 out y c 0 sw\nC2 y 0 1u\nVc c 0 5\n"
    circuit = circuit_from(DRIVEN + steps)
    assert [circuit.stage.named[name].closed for name in ("S2", "S3")] == [False, True]
    assert (len(circuit.stage.legs), circuit.stage.load) == (1, "R1")
    assert told(circuit, "held_switch").startswith("S2 does not switch with the legs. It is held open")
    assert circuit_from(DRIVEN + steps, models={"s2": (StandIn("switch", closed=True),)}).stage.named["S2"].closed
    with pytest.raises(InputError, match="S2 switches at 50 kHz, and another at 100 kHz"):
        circuit_from(DRIVEN + steps.replace("1m 1u 1u 1m 4m", "0 1n 1n 9u 20u"))


def test_the_load_is_no_esr_divider_shunt_or_bleeder(circuit_from):
    others = "Ra out e 5m\nCa e 0 1m\nRb out fb 10k\nRc fb 0 1k\nRd in 0 1\nRe out far 1m\nCb far 0 1u\nRf 0 far 3\n"
    circuit = circuit_from(DRIVEN.replace("R1 out 0 2\n", others))
    assert (circuit.stage.load, circuit.stage.output) == ("Rf", Probe("V", "far"))
    assert "load = Rf" in told(circuit, "guessed_roles")
    named = circuit_from(DRIVEN.replace("R1 out 0 2\n", others), load="rc", output="OUT,fb", source="vin")
    assert (named.stage.load, named.stage.output, named.guessed) == ("Rc", Probe("V", "out", "fb"), ("legs",))


def test_another_converter_on_the_same_supply_is_left_out(circuit_from):
    text = DRIVEN + "Cin in 0 1u\nL2 in x 9u\nS2 x 0 g 0 sw\nD2 x high d\nC2 high 0 9u\nR2 high 0 50\n"
    assert "C2, D2, L2, R2, S2, Vg." in told(circuit_from(text), "left_out")
    assert list(circuit_from(text, output="high").stage.named) == ["C2", "Cin", "D2", "L2", "R2", "S2", "Vin"]


def test_transformers_bring_their_secondaries(circuit_from):
    primary = "*\nVin in 0 48\nLp in x 99u\nS1 x 0 g 0 sw\nD1 s out d\nC1 out rtn 9u\nR1 out rtn 9\n" + CLOCK + MODELS
    stage = circuit_from(primary + "Ls rtn s 9u\nK1 lp LS 0.98").stage
    assert (stage.couplings, stage.output) == ((Coupling("K1", ("Lp", "Ls"), 0.98),), Probe("V", "out", "rtn"))
    named = circuit_from(primary + "E1 t rtn x in 0.3\nVs t s 0\nF1 x in vs 0.3").stage.named
    assert (named["E1"].control, named["F1"].control) == (Probe("V", "x", "in"), Probe("I", "Vs"))


def test_a_controller_is_named_and_can_be_left_out(circuit_from):
    text = BUCK + "M1 in g sw n\nRg drive g 2\nRp g sw 10k\nXU1 in drive sw fb 0 LM5000\nRa out fb 9k\nRb fb 0 1k\n"
    with pytest.raises(InputError, match=r"line 16: XU1: its subcircuit LM5000 is not defined"):
        circuit_from(text)
    models = {"U1": (), "M1": (StandIn("nmos", 0.02),)}
    with pytest.raises(InputError, match="the gate of M1 cannot be read: XU1 drives it"):
        circuit_from(text, models=models)
    circuit = circuit_from(text, models=models, legs=(NamedLeg(("M1",)),), frequency=1e5)
    assert "Rg, Rp, XU1" in told(circuit, "left_out")
    assert (circuit.stage.named["M1"].resistance, circuit.stage.named["M1:body"].a) == (0.02, "sw")


def test_a_regulator_can_stand_for_its_own_switches(circuit_from):
    inside = (
        StandIn("nmos", 0.1, between=("in", "SW"), name="high"),
        StandIn("nmos", 0.05, 0.7, None, ("sw", "0"), "low"),
    )
    legs = (NamedLeg(("high",), ("low",)),)
    stage = circuit_from(BUCK + "XU1 in sw out 0 LT8000", models={"XU1": inside}, legs=legs, frequency=1e6).stage
    assert stage.named["low:body"] == Diode("low:body", "0", "sw", 0.7, 0.05, 1e9)


@pytest.mark.parametrize(
    ("line", "complaint"),
    [
        ("B1 out 0 I=5/V(out)", "line 15: B1: it is a behavioural source"),
        ("G1 out 0 POLY(1) in 0 0 1 2", "line 15: G1: it is a controlled source with more than a plain gain"),
        ("X1 out 0 own\n.subckt own a b\nQ1 a a b npn\n.ends", "line 15: X1 holds X1.Q1: it is a bipolar"),
        ("V2 out x SINE(0 1 50)\nR2 x 0 9", "line 15: V2 varies with time"),
        ("M2 out g 0 0 plain\n.model plain NMOS", "line 15: M2: its model plain has 5e.04 Ohm"),
    ],
)
def test_nothing_in_the_power_path_is_dropped(circuit_from, line, complaint):
    with pytest.raises(InputError, match=complaint):
        circuit_from(DRIVEN + line)


@pytest.mark.parametrize(
    ("choices", "complaint"),
    [
        ({"values": {"L11": 1.0}}, "'L11' is no part of the power stage. Did you mean 'L1'"),
        ({"values": {"L1.Rsre": 1.0}}, "L1.Rsre is no value that the power stage uses"),
        ({"parameters": {"T": 1.0}}, "'T' is no .param"),
        ({"output": "ou"}, "'ou' is no node of the circuit. Did you mean 'out'"),
        ({"source": "R1"}, "R1 is not a voltage source"),
        ({"legs": (NamedLeg(("S1",), ("S1",)),)}, "a switch has two places"),
    ],
)
def test_choices_are_checked(circuit_from, choices, complaint):
    with pytest.raises(InputError, match=complaint) as refusal:
        circuit_from(DRIVEN, **choices)
    assert refusal.value.path == tuple(choices)


def test_values_reach_parts_their_settings_and_models(circuit_from):
    named = circuit_from(DRIVEN, values={"l1": 3e-6, "C1.Rser": 0.1, "sw.Ron": 0.2, "d.vfwd": 0.9}).stage.named
    assert (named["L1"].inductance, named["C1"].resistance, named["S1"].resistance) == (3e-6, 0.1, 0.2)
    assert named["D1"].drop == 0.9


def operating_point(tmp_path, lines):
    """V(x) by ngspice."""
    if not shutil.which("ngspice"):
        pytest.skip("ngspice is not installed")
    models = "\n".join(line for line in MODELS.split("\n") if "Ron" not in line)
    (tmp_path / "op.cir").write_text(f"*\n{lines}\n{models}\n.options reltol=1e-8\n.op\n.end\n")
    printed = subprocess.run(["ngspice", "-b", "op.cir"], cwd=tmp_path, capture_output=True, text=True).stdout
    return float(re.search(r"^\s*x\s+(\S+)", printed, re.MULTILINE)[1])


def test_a_fitted_diode_touches_the_curve_of_ngspice(circuit_from, tmp_path):
    diode = circuit_from(DRIVEN.replace("D1 0 sw d", "D1 0 sw hot 2")).fitted({"D1": 4.0}).named["D1"]
    below, at, above = (operating_point(tmp_path, f"I1 0 x {current}\nD1 x 0 hot area=2") for current in (3.9, 4, 4.1))
    assert diode.drop + 4 * diode.resistance == pytest.approx(at, rel=1e-5)
    assert diode.resistance == pytest.approx((above - below) / 0.2, rel=1e-3)


@pytest.mark.parametrize(
    ("switch", "drive", "gate_source"),
    [
        ("in g sw n", "g sw PULSE(0 10", 10),
        ("in g sw n", "g 0 PULSE(0 17", 5),
        ("sw g in p", "g 0 PULSE(12 0", -12),
        ("in g sw sw level1 W=0.1 L=1u", "g sw PULSE(0 5", 5),
    ],
)
def test_a_mosfet_has_the_on_resistance_of_ngspice(circuit_from, tmp_path, switch, drive, gate_source):
    stage = circuit_from(f"{BUCK}M1 {switch}\nVg {drive} 0 0 0 3u 10u)").stage
    assert (stage.legs[0].duty, stage.named["M1:body"].a) == (pytest.approx(0.3), "sw")
    current = 0.01 if gate_source > 0 else -0.01
    device = " ".join("0" if word == "sw" else word for word in switch.split()[3:])
    voltage = operating_point(tmp_path, f"I1 0 x {current}\nVg g 0 {gate_source}\nM1 x g 0 {device}")
    assert stage.named["M1"].resistance == pytest.approx(voltage / current, rel=1e-3)


def test_a_mosfets_gate_charges_through_its_drive(circuit_from):
    drive = "M1 in g sw slow\nRg a g 9\nVg a sw PULSE(0 10 0 0 0 3u 10u)\n"
    circuit = circuit_from(BUCK + drive + ".model slow VDMOS(Vto=2 Kp=20 Rg=1 Cgs=2n Cgdmin=0.1n Cgdmax=1n)")
    # An RC curve falls from 10 V to 2 V in ln(5) RC, and rises to 2 V in ln(1.25) RC.
    longer = 10 * 3e-9 * math.log(5) - 10 * 2.1e-9 * math.log(1.25)
    assert circuit.stage.legs[0].duty == pytest.approx(0.3 + longer / 10e-6)
    assert "The PULSE of M1 has edges of zero" in told(circuit, "zero_edges")


def test_breakdown_is_a_second_diode(circuit_from):
    clamp = circuit_from(DRIVEN + "D2 0 out z\n.model z D(Bv=15 Ibv=1)").stage.named["D2:breakdown"]
    assert (clamp.a, clamp.drop + clamp.resistance) == ("out", pytest.approx(15, rel=2e-3))  # Bv at Ibv
