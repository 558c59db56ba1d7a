import html
import json
import re
import tomllib
from dataclasses import replace

import matplotlib
import numpy as np
import pytest

import coverage_fdir as cf
from coverage_fdir.errors import Notice
from coverage_fdir.reporting.html import write_report
from coverage_fdir.reporting.html.render import as_html


@pytest.fixture
def report(tmp_path):
    def write(result):
        write_report(result, tmp_path / "report.html")
        return (tmp_path / "report.html").read_text(encoding="utf-8")

    return write


def text_of(page):
    body = re.sub(r"<(style|title)>.*?</\1>", "", page, flags=re.DOTALL)
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", body)).split())


def headings(page):
    return re.findall(r"<h2>(.*?)</h2>", page)


def listed_design(page):
    return html.unescape("\n".join(re.findall(r"<pre>(.*?)</pre>", page, flags=re.DOTALL)))


def test_the_report_gives_the_reference_values_in_order(report, dual):
    # Expected values: the header of tests/designs/buck-dual.toml.
    page = report(dual)
    text = text_of(page)
    verdict = text.partition("Warnings")[0]
    assert re.search("8,000 h, content reading 9.00e-5 Strict reading .* Mean time to failure 1.25e7 h", verdict)
    for expected in ("one phase cannot carry 45 A on a 42 A limit", "cut off by an ideal switch", "averaged model"):
        assert expected in verdict
    assert "1 of 2 phases content 0.9028, strict 0 after" in text
    assert "1 of 2 phases (1 lost unseen) content 0.5360, strict 0 after inductor open (unhandled, p = 0.1)" in text
    assert "1 of 2 phases phase_current.max 42 A 47.3 A" in text
    assert "2 10 0.8662 phase_current.max" in text
    assert f"coverage-fdir {cf.__version__}" in text
    assert headings(page) == [
        "Warnings",
        "Reachable sets against the limits",
        "Margins to the limits",
        "Loop margins",
        "Unreliability over time",
        "What contributes to Q",
        "Failure modes and effects",
        "Failure rates",
        "Markov chain",
        "Assumptions of the method",
        "The design as analysed",
    ]


def test_the_listing_is_the_design_after_its_settings_and_gives_the_same_page(report, reference, design_from):
    result = cf.analyze(reference("runaway", {"requirements.transient.x.max": np.float64(4)}))
    page = report(result)
    assert "longest delay: 693 ms, set by x.min" in text_of(page)  # ln 2
    assert tomllib.loads(listed_design(page)) == result.design.source.document
    with matplotlib.rc_context({"font.size": 30, "axes.facecolor": "black"}):
        assert report(cf.analyze(design_from(listed_design(page)))) == page


def test_derived_gains_tolerances_and_factors_are_shown(report, reference):
    settings = {
        "control": {"bandwidth": "15 kHz"},
        "converter.capacitance": {"nominal": "2 mF", "tolerance": "20 %"},
        "parts": {"capacitor": {"model": "capacitor", "style": "aluminium", "rated_voltage": "25 V"}},
        "parts.capacitor.modes": {"open": 1.0},
        "parts.capacitor.quality": "commercial",
        "fdir": {},
    }
    result = cf.analyze(reference("buck-dual", settings))
    text = text_of(report(result))
    assert f"control.voltage {result.design.converter.circuit.gains.voltage:.6g} /V" in text
    for expected in (
        "capacitance -20 %",
        "capacitance +20 %",
        "one ellipsoid for all corners",
        "pi_E = 1",
        "lambda_b =",
    ):
        assert expected in text


def test_a_profile_is_named_without_its_path(report, given, tmp_path):
    (folder := tmp_path / "private").mkdir()
    (folder / "duty.csv").write_text("hours,ambient,humidity\n1,20,50\n3,60,70\n")
    result = given(1, settings={"mission.profile": str(folder / "duty.csv")})
    assert any(str(folder) in notice.message for notice in result.warnings)
    page = report(result)
    assert "Mission profile" in headings(page)
    assert 'profile = "duty.csv"' in listed_design(page)
    for shown in (page, as_html(result)):
        assert "private" not in shown
        assert tmp_path.name not in shown


def test_a_system_with_no_model_or_no_file_claims_neither(report, given):
    text = text_of(report(cf.analyze(replace(given(2).design, source=None))))
    assert "every coverage is given" in text
    assert "no file to show" in text
    assert "achable set" not in text


@pytest.mark.parametrize(("pole", "cause"), [(-1.0, "unstable"), (0.5, "x reaches 2 (limit 1.5)")])
def test_an_invalid_design_says_so_before_any_figure(report, lags, pole, cause):
    result = lags([pole], [1.0], {"x": {"max": 1.5}})
    for page in (report(result), as_html(result)):
        before = text_of(page).partition("Unreliability")[0]
        assert "Invalid design" in before
        assert cause in before


def test_a_vast_design_gives_a_small_page_that_says_what_it_left_out(report, lags, given):
    page = report(given(150, settings={"analysis.max_faults": 1}))
    assert len(page) < 150_000
    for expected in ("And 50 more rows", "and 138 more", "151 working states", "upper bound on Q"):
        assert expected in text_of(page)
    faults = [{"name": f"f{k}", "rate": "1 FIT", "after": {"A": [[-0.5 - k / 100]]}} for k in range(15)]
    page = report(lags([1.0], [1.0], {"x": {"max": 1.5}}, {"faults": faults, "analysis.max_faults": 1}))
    assert page.count("<img") == 13
    assert "Not drawn: 4 more" in page


def test_a_comparison_ranks_and_shows_what_differs(report, given):
    designs = [given(1, coverage, {"name": name}).design for name, coverage in (("Poor", 0.5), ("Good", 0.9))]
    comparison = cf.compare(designs)
    text = text_of(report(comparison))
    assert "Most reliable: Good. The next is 5 times as likely to fail." in text
    assert "fault 0 0.9000 0.5000" in text
    assert re.search(r"Key Design 1 Design 2 faults\S+coverage 0.9 0.5 Assumptions", text)
    assert re.search("1 Good .* 1.00e-4 .* 2 Poor .* 5.00e-4", text_of(as_html(comparison)))


def test_a_warning_sets_its_keys_as_code_and_the_rest_as_text(report, dual):
    notice = Notice("odd", "Set `<b>fdir.delay</b>` for <i>Q1`s</i> leg.")
    page = report(replace(dual, warnings=(notice,)))
    assert "Set <code>&lt;b&gt;fdir.delay&lt;/b&gt;</code> for &lt;i&gt;Q1`s&lt;/i&gt; leg." in page


def test_notebook_tables_keep_names_as_text(misnamed, hostile):
    fragment = as_html(misnamed)
    assert "<script" not in fragment
    assert "<img" not in fragment
    assert f"{hostile} 1 1,000 0.4715" in text_of(fragment)  # 4/e - 1


@pytest.mark.parametrize("arguments", [("analyze", "pv-two-phase"), ("compare", "pv-two-phase", "switch-series")])
def test_the_commands_write_a_report_beside_their_output_even_if_a_target_is_missed(command, tmp_path, arguments):
    status, out, _ = command(*arguments, "--json", "--max-unreliability", "0", "--report", tmp_path / "r.html")
    assert (status, json.loads(out)["format"]) == (1, 1)
    assert (tmp_path / "r.html").read_text(encoding="utf-8").rstrip().endswith("</html>")


def test_a_report_never_replaces_a_design_file(command, tmp_path):
    (tmp_path / "mine.toml").write_text("precious")
    status, _, error = command("compare", "switch-series", "--report", tmp_path / "mine.toml")
    assert (status, ".html" in error, (tmp_path / "mine.toml").read_text()) == (2, True, "precious")
