"""The exports, read back by the programs that they are for."""

import json
import math
import re
import shutil
import subprocess
from itertools import pairwise
from xml.etree import ElementTree

import pytest

from coverage_fdir.markov import MarkovModel
from coverage_fdir.reporting.chain import to_dot, to_prism

NAMES = ['4.7 µH "open"', "two\nendmodule", "C:\\new\\N\\", "<b>&amp;</b>", "// */ /* #", "a\r\nb", "bell\a\0"]
AWKWARD = MarkovModel([(a, b, 1e-4 / 3) for a, b in pairwise(NAMES)], NAMES[0], NAMES[-1:])
REPAIRED = MarkovModel(
    [("down", 3, 0.1), (3, 2, 3e-5), (2, 3, 1e-4), (2, 1, 2e-5), (1, "down", 1e-5), (3, "short", 1e-7), (1, 9, 0)],
    initial=3,
    failed=["down", "short"],
)


def storm(text, folder):
    """The values of the properties that the file's own comment gives."""
    stormpy = pytest.importorskip("stormpy")
    path = folder / "chain.prism"
    path.write_text(text, encoding="utf-8")
    program = stormpy.parse_prism_program(str(path), prism_compatibility=True)
    properties = stormpy.parse_properties(";".join(re.findall(r"^//   .*: (.*)$", text, re.MULTILINE)), program)
    chain = stormpy.build_model(program, properties)
    # Storm's default, iterative solver is 6e-8 off the MTTF of the chain with repair.
    environment = stormpy.Environment()
    environment.solver().set_linear_equation_solver_type(stormpy.environments.EquationSolverType.ELIMINATION)
    results = [stormpy.model_checking(chain, p, only_initial_states=True, environment=environment) for p in properties]
    return [float(result.get_value(chain.initial_states[0])) for result in results]


@pytest.mark.parametrize(
    "model",
    [
        AWKWARD,
        REPAIRED,
        MarkovModel([("up", "down", 1e-5), ("up", "safe", 1e-5)], "up", ["down"]),
        MarkovModel.from_arrays([], [], [], size=1, failed=[0]),
        MarkovModel.from_arrays([], [], [], size=1, failed=[]),
    ],
    ids=["awkward names", "repair", "immortal", "failed from the start", "nothing fails"],
)
def test_storm_agrees(model, tmp_path):
    expected = [model.unreliability(1e5), model.mttf()]
    assert storm(to_prism(model, "\n".join(NAMES), 1e5), tmp_path) == pytest.approx(expected, rel=1e-9, abs=0)


def test_prism_keeps_names_and_every_digit():
    text = to_prism(AWKWARD, "title", math.pi)
    assert [json.loads(name) for name in re.findall(r"^  // \d+: (.*)$", text, re.MULTILINE)] == NAMES
    assert {float(rate) for rate in re.findall(r"-> (.*):", text)} == {1e-4 / 3}
    assert f"F<={math.pi!r}" in text


@pytest.mark.skipif(not shutil.which("dot"), reason="Graphviz is not installed")
def test_graphviz_draws_the_text_as_it_is():
    text = to_dot(AWKWARD, '"]; a -> b \\G')
    drawn = subprocess.run(["dot", "-Tsvg"], input=text.encode(), capture_output=True, check=True)

    def labels(kind):
        groups = ElementTree.fromstring(drawn.stdout).iterfind(f".//*[@class='{kind}']")
        return ["\n".join(line.text for line in group.iterfind("{*}text")) for group in groups]

    assert labels("graph") == ['"]; a -> b \\G\n(rates per hour)']
    assert labels("node") == [*NAMES[:-2], "a\nb", "bell\\x07\\x00"]
    assert [float(rate) for rate in labels("edge")] == [1e-4 / 3] * 6


def test_dot_marks_the_ends_and_leaves_out_zero_rates():
    text = to_dot(REPAIRED, "title")
    assert re.findall(r'label="(\w+)".*peripheries', text) == ["down", "short"]
    assert re.findall(r'label="(\w+)".*penwidth', text) == ["3"]
    assert text.count("->") == 6
