"""`reproduce`, against values that tests/independent/papers.py works out from the papers' equations."""

import json
import math
import re
from pathlib import Path

import pytest

from coverage_fdir import load_design
from coverage_fdir.design.examples import bundled
from coverage_fdir.reporting.papers import _HEADER, _cells, _tables
from coverage_fdir.studies.papers import reproduce
from coverage_fdir.studies.papers import rows as rows_module
from coverage_fdir.studies.papers.rows import figure, ranking
from tests.independent.papers import figures

PAGE = Path(__file__).parents[2] / "docs" / "papers.md"

RECOMPUTED = figures()


def markdown(paper):
    """The same tables as the terminal's, for the manual."""
    blocks = []
    for caption, rows in _tables(paper):
        lines = (_HEADER, ("---",) * len(_HEADER), *map(_cells, rows))
        blocks += [f"{caption}\n", "".join(f"| {' | '.join(cells)} |\n" for cells in lines)]
    return f"{paper.citation}. " + "\n".join(blocks)


@pytest.fixture(scope="module")
def found():
    return reproduce()


@pytest.fixture(scope="module")
def rows(found):
    by_name = {row.quantity: row for row in found.rows}
    assert len(by_name) == len(found.rows)
    return by_name


@pytest.mark.parametrize("quantity", RECOMPUTED)
def test_recomputed_figures(rows, quantity):
    assert rows[quantity].computed == pytest.approx(RECOMPUTED[quantity], rel=2e-6, abs=0)


def test_nine_states_of_table_iv_agree_within_a_ninth_of_a_percent(rows):
    states = {state: rows[f"Table IV, state {state} (81 FIT)"] for state in range(1, 11)}
    assert [state for state, row in states.items() if abs(row.computed / float(row.printed) - 1) > 0.0011] == [6]


def test_the_triple_with_full_coverage_is_three_banks_in_series(rows):
    lost = [(-math.expm1(-fit * 1e-9 * 25e3)) ** count for fit, count in ((4.9, 3), (87, 3), (0.1, 2))]
    assert rows["Triple, Q, all coverages 1"].computed == pytest.approx(sum(lost), rel=1e-7, abs=0)


def test_findings_in_words(rows):
    assert "44.1 mV" in rows["Healthy output within 30 mV"].reason
    assert rows["Stated factors: the MTTFs cross at, uF"].computed == "not in 1-100"
    assert rows["Stated factors: MTTF against r_SW"].computed == "falls"
    held = "In series|In parallel|With relays|.* loss, W"
    assert [row.agrees for name, row in rows.items() if re.match(held, name)] == [True] * 14


def test_what_rests_on_unstated_parameters_is_never_counted(found, rows):
    unstated = ".*(81 FIT|24 A|one voltage|/ 64|x 10|48 V buck|Three small|Interleaved at)|R.25 years.:"
    explanations = [row for name, row in rows.items() if re.match(unstated, name)]
    assert len(explanations) == 33
    assert all(row.assumes and row.agrees is None for row in explanations)
    matched = "Three small|Switch, diode / 64|Interleaved at|R.25 years.:"
    assert [row.reason for row in explanations if re.match(matched, row.quantity) and row.printed] == [None] * 8
    dhople = markdown(found.papers[1])
    assert "0 of 4 comparisons agree." in dhople
    assert "agrees" not in dhople


def test_the_paper_of_2008_needs_none_of_the_bundled_bucks(monkeypatch):
    loaded = []
    monkeypatch.setattr(rows_module, "load_design", lambda *given: loaded.append(given[0]) or load_design(*given))
    reproduce("2008")
    assert {name.stem for name in loaded if isinstance(name, Path)} == {"dual", "dual-improved", "triple"}
    assert all(name.startswith("paper-2008") for name in loaded if isinstance(name, str))


def test_every_difference_has_its_reason(found):
    assert [row for row in found.rows if not row.assumes and bool(row.reason) == bool(row.agrees)] == []
    assert [row for row in found.rows if "No reason" in (row.reason or "")] == []


@pytest.mark.parametrize(
    ("printed", "computed", "agrees"),
    [
        ("0.63", 0.6349, True),
        ("0.63", 0.6351, False),
        ("0.630", 0.632, False),
        ("0.2e6", 249e3, True),
        ("-1", 1, False),
    ],
)
def test_agreement_is_by_the_printed_rounding(printed, computed, agrees):
    assert figure("", printed, computed).agrees is agrees


def test_ranking_shows_ties():
    assert ranking({"a": 1.0, "b": 2.0, "c": 1.0}) == "b > a = c"


def test_the_manual_holds_the_same_tables(found):
    page = PAGE.read_text("utf-8")
    for paper in found.papers:
        assert markdown(paper) in page, f"Put this in docs/papers.md:\n\n{markdown(paper)}"
    assert page.count("\n| ") == sum(markdown(paper).count("\n| ") for paper in found.papers)


def test_the_command(command, found):
    status, out, err = command("reproduce", "Nozadian", "--json")
    assert (status, err) == (0, "")
    assert json.loads(out) == {"format": 1, "papers": [found.to_dict()["papers"][3]]}
    status, out, _ = command("reproduce", "smppt")
    assert status == 0
    assert re.search(r"Q1: pi_T +1\.6 +1\.6487 +agrees", out)


def test_an_unknown_paper(command):
    status, out, err = command("reproduce", "dople")
    assert (status, out) == (2, "")
    assert "Did you mean 'dhople'?" in err


@pytest.mark.parametrize("family", ["pv-", "stages-", "switch-", "smppt-", "paper-2008-t"])
def test_analyze_and_compare_run_every_example(command, family):
    names = [name for name in bundled() if name.startswith(family)]
    assert [command("analyze", name)[0] for name in names] == [0] * len(names)
    status, out, _ = command("compare", *names, "--json")
    assert status == 0
    assert all(0 < design["unreliability"] < 1 for design in json.loads(out)["designs"])
