"""The order of a netlist's lines changes nothing."""

import random
from pathlib import Path

import pytest

import coverage_fdir as cf
from coverage_fdir.readers.stage import read_circuit

DESIGNS = Path(__file__).parent / "designs"
TIES = """* Two converters, and in the first a tie in every guess
Va in 0 12
Vb aux 0 12
Ra aux in 1
Vg g 0 PULSE(0 1 0 1n 1n 1u 2u)
S10 in x g 0 main
S9 in x g 0 main
D1 0 x plain
La x out 10u
Lb x out 10u
C1 out 0 10u
R1 out 0 5
R2 out 0 5
Vc far 0 5
S11 y 0 g 0 main
Lc far y 10u
D2 y high plain
R3 high 0 50
.model main SW(Ron=10m Roff=1Meg Vt=0.5)
.model plain D(Ron=20m Vfwd=0.4)
"""
CIRCUITS = {"ties": TIES} | {
    path.stem: path.read_text("utf-8")
    for path in (DESIGNS / "order-a.cir", DESIGNS / "sense-filter.cir", DESIGNS.parents[1] / "designs" / "flyback.cir")
}


def test_a_reversed_netlist_gives_the_same_result(case):
    designs = (cf.load_design(case("order"), {"converter.file": f"order-{letter}.cir"}) for letter in "ab")
    forwards, backwards = (cf.analyze(design).to_dict() for design in designs)
    assert any(0 < fault["coverage"] < 1 for fault in forwards["first_faults"])
    assert all(forwards[key] == backwards[key] for key in ("unreliability", "first_faults", "configurations"))


@pytest.mark.parametrize("name", CIRCUITS)
def test_shuffled_lines_give_the_very_same_stage(tmp_path, name):
    title, *lines = (line for line in CIRCUITS[name].splitlines() if line != ".end")
    shuffler, stages = random.Random(23), set()
    for number in range(12):
        (path := tmp_path / f"{number}.cir").write_text("\n".join([title, *lines]))
        stages.add(read_circuit(path).stage)
        shuffler.shuffle(lines)
    assert len(stages) == 1
