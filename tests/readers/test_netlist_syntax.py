"""The language of netlists: numbers, expressions, dialects, subcircuits, includes and limits."""

import math
import random
from itertools import combinations

import pytest

from converters.switched.circuit.elements import Capacitor, Inductor
from coverage_fdir.errors import InputError
from coverage_fdir.readers.graphs import blocks, groups
from coverage_fdir.readers.stage import load_deck

BUCK = """A buck
Vin in 0 12
Vg g 0 PULSE(0 1 0 1n 1n 4.999u 10u)
S1 in sw g 0 main
D1 0 sw fast
L1 sw out 10u
C1 out 0 100u
R1 out 0 2
.model main SW(Ron=10m Roff=1Meg Vt=0.5)
.model fast D(Ron=20m Roff=1Meg Vfwd=0.4)
"""


@pytest.mark.parametrize(
    ("text", "value"),
    [
        *[("1M", 1e-3), ("1MEG", 1e6), ("1megohm", 1e6), ("4k7", 4700), ("0R01", 0.01), ("2.2µF", 2.2e-6)],
        *[("2.2μ", 2.2e-6), ("1F", 1e-15), ("10mil", 254e-6), ("2.n", 2e-9), ("1e3k", 1e6), ("5Ω", 5), ("r=7", 7)],
        *[("{1 + 2*3}", 7), ("'(1+2) * 3'", 9), ("{2**3**2}", 512), ("{10-2**2}", 6), ("{-2**2+5}", 1)],
        *[("{8/4/2}", 1), ("{8-4-2}", 2), ("{2**-1}", 0.5), ("{2*-1+3}", 1), ("{1<2 && 2<1 ? 5 : 6}", 6)],
        *[
            ("{if(zero==0, 3, 1/zero)}", 3),
            ("{limit(9,1,4)}", 4),
            ("{mc(5,0.1)}", 5),
            ("{sqrt(2)*PI}", 2**0.5 * math.pi),
        ],
        *[("{Late}", 12), ("late", 12), ("{twice(twice(3))}", 12), ("{half(3)}", 1.5), ("{6/{early}}", 2)],
    ],
)
def test_values(circuit_from, text, value):
    definitions = ".param late = early * 4, zero=0\n.PARAM early 3\n.func twice(x) {2*x}\n.param half(x)={x/2}\n"
    circuit = circuit_from(BUCK.replace("R1 out 0 2", f"R1 out 0 {text}") + definitions, load="R1")
    assert circuit.stage.named["R1"].resistance == pytest.approx(value, rel=1e-15, abs=0)


DIALECT = """.title The same buck
* PSpice, ngspice and KiCad at once
v§Vin\tin GND dc(12) AC 1 ; the supply
Vg g gnd pulse ( 0V, 1V, 0, 1ns, 1ns,
* a comment within a card
+ 4.999us, 10us )
S1 IN sw (g,0) MAIN ON $ high side
D1 0 SW fast
L1 sw out 10UH IC = 1
C1 OUT 0 0.1m
R1 out 0 2 tol=1 pwr=0.25
.control
shell touch was-run
R2 out 0 1
.endc
.MODEL main VSWITCH RON=0.01 Von = 1 Voff = 0
.model base d ron=1 roff=1meg vfwd=.4
.model fast ako:base D(Ron=20m)
.end
R3 out 0 1
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_dialects_and_encodings_give_one_stage(circuit_from, encoding):
    assert circuit_from(DIALECT.replace("\n", "\r\n").encode(encoding)).stage == circuit_from(BUCK).stage


def test_a_first_line_is_a_title_unless_it_is_a_part_of_the_circuit(circuit_from):
    expected = circuit_from(BUCK).stage
    assert circuit_from(BUCK.removeprefix("A buck\n")).stage == expected
    assert circuit_from(BUCK.replace("A buck", "\nConverter from 12 V to 5 V")).stage == expected


def test_parasitics_and_copies(circuit_from):
    text = BUCK.replace("100u", "100u Rser=6m Lser=3n Rpar=9k m=3").replace("out 10u", "out 10u Rser=5m Cpar=0")
    named = circuit_from(text).stage.named
    assert named["L1"] == Inductor("L1", "sw", "out", 10e-6, 5e-3)
    assert named["C1"] == Capacitor("C1", "out", "C1:inner", pytest.approx(300e-6), pytest.approx(2e-3))
    assert (named["C1:Lser"].inductance, named["C1:Rpar"].resistance) == pytest.approx((1e-9, 3e3), rel=1e-12, abs=0)


NESTED = """.subckt filter a b params: L=1u
.param esr={L*1k}
Xinner a b choke L={2*L}
C1 b 0 {bulk} Rser={esr}
.ends
.subckt choke p q L=7
L1 p mid {L}
R1 mid q 1m
.ends choke
.subckt wrapped k a
D1 a k own
.model own D(Ron=1m Vfwd=0.3)
.ends
.param bulk=47u
"""


def test_subcircuits_pass_parameters_and_name_their_parts(circuit_from):
    text = BUCK.replace("L1 sw out 10u", "X1 sw out filter PARAMS: L = 5u").replace("D1 0 sw fast", "XD1 sw 0 wrapped")
    circuit = circuit_from(text + NESTED, parameters={"BULK": 22e-6}, values={"x1.xinner.r1": 3e-3})
    named = circuit.stage.named
    assert named["X1.Xinner.L1"] == Inductor("X1.Xinner.L1", "sw", "X1.Xinner.mid", 10e-6)
    assert (named["X1.C1"].capacitance, named["X1.C1"].resistance) == (22e-6, pytest.approx(5e-3))
    assert named["X1.Xinner.R1"].resistance == 3e-3
    assert (named["XD1"].a, named["XD1"].drop) == ("0", 0.3)


@pytest.mark.parametrize(
    "line",
    [
        ".include parts/my models.lib",
        '.inc "parts\\my models.lib"',
        ".lib C:\\gone\\MODELS.LIB",
        ".lib corners.lib hot",
    ],
)
def test_includes_are_found(circuit_from, line):
    head, _, model = BUCK.partition(".model fast")
    model = ".model fast" + model
    corners = f".lib cold\n.model fast D(Vfwd=9)\n.endl\n.lib hot\n{model}.endl\n"
    beside = {"parts/my models.lib": model, "models.lib": "R9 out 0 1\n" + model, "corners.lib": corners}
    assert circuit_from(head + line, beside).stage == circuit_from(BUCK).stage


def test_a_missing_library_is_a_warning_until_a_part_needs_it(circuit_from):
    assert "library_missing" in [notice.code for notice in circuit_from(BUCK + ".lib gone.lib").notices]
    with pytest.raises(InputError, match=r"line 5: D1: its model 1N5819 is not defined, and gone\.lib was not found"):
        circuit_from(BUCK.replace("sw fast", "sw 1N5819") + ".lib gone.lib")


def test_a_file_is_parsed_again_only_when_it_or_a_library_changes(circuit_from, tmp_path):
    circuit_from(BUCK + ".inc more.lib")
    deck = load_deck(tmp_path / "main.cir")
    assert load_deck(tmp_path / "main.cir") is deck
    for value in (1, 2):
        assert (
            circuit_from(BUCK + ".inc more.lib", {"more.lib": f"C2 out 0 {value}"}).stage.named["C2"].capacitance
            == value
        )


def doubling(levels):
    inner = "".join(f".subckt s{k} a\nX1 a s{k + 1}\nX2 a s{k + 1}\n.ends\n" for k in range(levels))
    return f"X1 out s0\n{inner}.subckt s{levels} a\nR1 a 0 1\n.ends\n"


@pytest.mark.parametrize(
    ("extra", "complaint"),
    [
        (".include a.lib", r"b\.lib, line 1: these files include each other: main\.cir -> a\.lib -> b\.lib -> a\.lib"),
        ("X1 out own\n.subckt own a\nX1 a own\n.ends", "own holds itself"),
        (doubling(19), "more than the limit of 20,000 parts"),
        (doubling(25), "deeper than the limit of 20"),
        ("R2 out 0 {" + "(" * 99 + "1" + ")" * 99 + "}", "nested deeper than the limit"),
        ("R2 out 0 {f(1)}\n.func f(x) {f(x)+f(x)}", "nested too deeply"),
        ("R2 out 0 {a}\n.param a={b} b={a}", "depends on itself"),
        ("R2 out 0 {__import__('os').getpid()}", "line 11: .* has no value"),
        ("R2 out 0 {1/0}", "not a finite number"),
        ("R2 out 0 {nowhere}", "no .param defines nowhere"),
        ("C2 out 0 4,7u", "line 11: C2 needs one value"),
        ("C2 out 0 4.7 u", "line 11: C2 needs one value"),
        ("L2 out 0 1u Flux=tanh(x)", "L2: it has the setting flux="),
        ("r1 out 0 5", "r1 is also the name of the part at main.cir, line 8"),
        ("K1 L1 L7 1", "K1 must name two or more inductors"),
        ("X1 out 0 in one\n.subckt one a\n.ends", "X1 has 3 nodes, and one has 1 pins"),
        (".subckt open a", "has no end"),
        (".control\nrun", "has no .endc"),
        (".if (a)", "not supported"),
    ],
    ids=lambda text: text[:24],
)
def test_refusals(circuit_from, extra, complaint):
    with pytest.raises(InputError, match=complaint):
        circuit_from(BUCK + extra, {"a.lib": ".inc b.lib", "b.lib": ".inc a.lib"})


@pytest.mark.parametrize("text", ['(export (version "E")\n  (design', '<?xml version="1.0"?>\n<export version="E">'])
def test_a_board_netlist_is_refused(circuit_from, text):
    with pytest.raises(InputError, match=r"KiCad .* Export > Netlist > Spice"):
        circuit_from(text)


def test_blocks_agree_with_their_definition():
    """Two edges share a loop unless removing some one vertex parts them (Whitney)."""
    generator = random.Random(1)
    for _ in range(60):
        edges = [tuple(generator.sample("abcdefg", 2)) for _ in range(generator.randint(2, 9))]
        numbers = blocks(edges)
        cuts = [groups((k, end) for k, edge in enumerate(edges) for end in edge if end != cut) for cut in "abcdefg"]
        for i, j in combinations(range(len(edges)), 2):
            assert (numbers[i] == numbers[j]) == all(cut[i] == cut[j] for cut in cuts)
