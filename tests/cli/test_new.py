"""`new`: from a circuit to a design file that runs."""

import csv
import json
import tomllib

import pytest

import coverage_fdir as cf
from benchmarks.circuits import netlist


@pytest.fixture
def schematic(command, tmp_path):
    (tmp_path / "board.asc").write_text(command("examples", "two-phase.asc")[1], encoding="utf-8")
    return tmp_path / "board.asc"


@pytest.fixture
def started(command, tmp_path):
    """Runs `new`, and gives the path of the design."""

    def run(circuit, *flags):
        out = tmp_path / f"design-{len(list(tmp_path.iterdir()))}.toml"
        status, _, errors = command("new", circuit, "--out", out, *flags)
        assert status == 0, errors
        return out

    return run


def steady(path):
    """The mean output voltage, and the size of each phase's mean current."""
    converter = cf.load_design(path).converter
    *currents, volts = converter.orbit(converter.healthy).means[: len(converter.hardware.phases) + 1]
    return volts, [abs(current) for current in currents]


def test_a_schematic_gives_a_verdict_in_two_commands(command, schematic):
    status, printed, errors = command("new", schematic)
    design = schematic.with_suffix(".toml")
    assert (status, "left out: Ven, Vg1, Vg2" in errors, "M2 with L2, at 250 kHz" in printed) == (0, True, True)
    text = design.read_text("utf-8")
    assert 'load = "Rload"  # guessed' in text
    references = [part["references"] for part in tomllib.loads(text)["parts"].values()]
    assert references == [["M1", "M2"], ["S1", "S2"], ["D1", "D2"], ["L1", "L2"], ["C1"], ["C2", "C3"]]
    status, printed, _ = command("analyze", design, "--json", "--set", "analysis.max_faults=1")
    coverages = {fault["name"]: fault["coverage"] for fault in json.loads(printed)["first_faults"]}
    # A shorted switch puts the input on the output, and the other phase can carry the load.
    assert (status, coverages["M1_M2 short"], coverages["M1_M2 open"]) == (0, 0, 1)


def test_only_the_handbooks_drift_is_given_a_range(started, schematic):
    path = started(schematic)
    text = path.read_text("utf-8")
    parts = tomllib.loads(text)["parts"]
    # MIL-HDBK-338B, table 7.8-1. The rest is a MOSFET's output stuck low or high, and a leak of electrolyte.
    assert parts["M1_M2"]["modes"] == {"short": 0.51, "open": 0.05, "drift": 0.17, "other": 0.27}
    assert parts["C2_C3"]["modes"] == {"short": 0.53, "open": 0.35, "drift": 0.02, "other": 0.1}
    assert all(part["drift"] == {"min": 0.5, "max": 2} for part in parts.values())
    assert "half to twice the value is an assumption" in text
    isolating = cf.load_design(path, {"converter.legs.0.isolate": ["S1"], "converter.legs.1.isolate": ["S2"]})
    modes = (mode for part in isolating.converter.hardware.parts for mode in part.modes)
    assert {mode.name for mode in modes if mode.unexamined} == {"other"}


def test_it_never_overwrites(command, schematic):
    drawing = schematic.read_bytes()
    schematic.with_suffix(".toml").write_text("mine")
    (link := schematic.with_name("link.toml")).symlink_to("nowhere")
    for flags in ((), ("--out", schematic), ("--out", link)):
        status, _, errors = command("new", schematic, *flags)
        assert (status, "exists already" in errors) == (2, True)
    assert (schematic.with_suffix(".toml").read_text(), schematic.read_bytes()) == ("mine", drawing)
    assert not link.exists()


def test_parts_are_matched_with_a_bill_of_materials(started, schematic, tmp_path):
    rows = "Reference,Value,FIT\nM1 M2,MOSFET,30\nD1,Schottky,7\nD2,Schottky,9\nC1,47u,2\nU1,Controller,50\n"
    (tmp_path / "bom.csv").write_text(rows)
    path = started(schematic, "--bom", tmp_path / "bom.csv")
    document = tomllib.loads(path.read_text("utf-8"))
    assert [document["parts"][name]["rate"] for name in ("M1_M2", "D1", "D2")] == ["30 FIT", "7 FIT", "9 FIT"]
    assert document["bom"] == {"file": "bom.csv", "exclude": ["C1", "D1", "D2", "M1", "M2"]}


CONTROLLED = """* A buck with its controller
Vin in 0 24
M1 in g sw fet
D1 0 sw D
L1 sw out 47u
C1 out 0 100u Rser=30m
Iload out 0 2
Ra out fb 30k
Rb fb 0 10k
XU1 in g sw fb 0 LM0000
.model fet VDMOS(Vto=3 Kp=20 Ron=25m)
.model D D
"""


def test_a_controller_takes_four_settings(command, started, tmp_path):
    (circuit := tmp_path / "chip.cir").write_text(CONTROLLED)
    settings = {
        "models.U1": "nothing",
        "legs": '[{on=["M1"]}]',
        "switching_frequency": "200kHz",
        "output_voltage": "5V",
    }
    flags = []
    for key, value in settings.items():
        status, _, errors = command("new", circuit, *flags)
        assert (status, f"converter.{key.partition('.')[0]}" in errors, "--set" in errors) == (2, True, True)
        flags += ["--set", f"converter.{key}={value}"]
    assert list(tmp_path.iterdir()) == [circuit]
    path = started(circuit, *flags)
    assert steady(path)[0] == pytest.approx(5, rel=1e-5)
    divider = cf.load_design(path).converter.hardware.part_of["Ra"]
    assert all(mode.unexamined for mode in divider.modes)


def test_a_controller_regulates_to_what_the_open_loop_gives(started, schematic):
    control = 'control={mode="peak-current", current_sense=0.05, gain=0.9, zeros=[6e3], poles=[3e4]}'
    assert steady(started(schematic, "--set", control))[0] == pytest.approx(steady(started(schematic))[0], rel=1e-3)


def test_names_stay_text(started, tmp_path):
    name = 'o"ut\\]#'
    (circuit := tmp_path / "a 'b\" c.cir").write_text(
        netlist(1, 1).replace("X1 in out", f"X1 in {name}").replace(" out 0 ", f" {name} 0 ")
    )
    assert cf.load_design(started(circuit)).converter.hardware.stage.output.name == name


def test_eight_phases_and_twenty_capacitors_are_seven_parts(started, tmp_path):
    (circuit := tmp_path / "regulator.cir").write_text(netlist())
    converter = cf.load_design(started(circuit)).converter
    counts = [fault.count for fault in converter.faults(converter.healthy) if fault.mode == "open"]
    assert counts == [8, 8, 8, 8, 8, 4, 16]


# The means are those of ngspice 39, as tests/independent/public_circuits.py prints them.
@pytest.mark.parametrize(
    ("name", "flags", "volts", "amperes"),
    [
        ("pspice-buck.cir", "", 4.808, 0.962),
        ("ltspice-three-converters.net", "--output out_boost", 60.35, None),
        ("ltspice-three-converters.net", "--output out_inv", -52.42, None),
        ("ltspice-boost.net", "", 199.07, 3.981),
        ("ltspice-boost.asc", "", 199.07, 3.981),
        ("flying-capacitor.net", "--set inputs.load_resistance=5", 11.96, 2.393),
        ("synchronous-buck.cir", "", 5.994, 5.994),
        ("kicad-buck.cir", "", 39.04, 7.808),
        ("subcircuits.cir", "--output vout_buck", 4.723, 0.945),
        ("subcircuits.cir", "--output vout_boost", 11.334, 1.139),
        ("two-phase-boost/ft_boost.cir", "", 199.0, None),
    ],
)
def test_public_circuits_give_their_means(started, samples, name, flags, volts, amperes):
    output, currents = steady(started(samples / "netlists" / name, *flags.split()))
    assert output == pytest.approx(volts, rel=0.01)
    assert amperes is None or currents == pytest.approx([amperes], rel=0.01)


@pytest.mark.slow
def test_a_public_schematic_and_its_netlist_give_one_result(started, samples):
    designs = [cf.load_design(started(samples / "netlists" / f"ltspice-boost.{kind}")) for kind in ("asc", "net")]
    drawn, listed = (cf.analyze(design).to_dict() for design in designs)
    assert all(drawn[key] == listed[key] for key in ("unreliability", "first_faults", "configurations"))


def test_a_transformer_of_behavioural_sources_is_refused(command, samples, tmp_path):
    status, _, errors = command("new", samples / "netlists/forward/Fwd_lossless.net", "--out", tmp_path / "new.toml")
    assert (status, "line 12: Xfmfor1 holds" in errors, "behavioural source" in errors) == (2, True, True)


@pytest.mark.slow
def test_a_public_fault_tolerant_boost_gives_an_fmea(command, started, samples):
    path = started(samples / "netlists/two-phase-boost/ft_boost.cir")
    assert len(path.read_text("utf-8").splitlines()) < 60
    status, printed, _ = command("export", path, "--format", "csv", "--set", "analysis.max_faults=1")
    rows = list(csv.DictReader(printed.splitlines()))
    assert (status, len(rows)) == (0, 61)
