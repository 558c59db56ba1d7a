"""A user's own converter may call its model "switched". It has no circuit to run, and no output may say that it has."""

import re

import numpy as np
import pytest

import coverage_fdir as cf
from converters import Converter, Dynamics, Fault, Handling, NoOperatingPointError, Signal
from coverage_fdir.reporting.html import write_report
from coverage_fdir.reporting.html.render import as_html
from coverage_fdir.reporting.terminal import print_analysis

CLAIMS = ("switch level", "switch-level", "switched circuit", "no run that was tried", "replay")


class Fans(Converter):
    """The heat sink of docs/python.md. When a fan stops, half a fan's cooling is left until the rest restart."""

    healthy = 3
    model = "switched"

    def faults(self, running):
        outcomes = Handling(1.0, 1.0).outcomes(0.5, running - 1)
        yield Fault("fan stops", part="fan", mode="stops", count=int(running), share=1.0, outcomes=outcomes)

    def dynamics(self, running):
        if running <= 0:
            raise NoOperatingPointError("no fan is left")
        rise = np.array([60.0 / running])
        return Dynamics(
            states=("rise",),
            point=rise,
            A=np.array([[-running / 50]]),
            B=np.array([[1 / 50]]),
            signals=(Signal("temperature rise", "rise", "K"),),
            values=rise,
            C=np.eye(1),
            D=np.zeros((1, 1)),
            views=((0,),),
        )


@pytest.fixture(scope="module")
def cooling():
    design = cf.Design(
        name="Three fans",
        mission_hours=40_000,
        converter=Fans(),
        rates={"fan": 2e-6},
        inputs=(cf.Input("power", deviation=20, nominal=60, unit="W"),),
        requirements={"rise": (-np.inf, 35)},
        transient_requirements={"rise": (-np.inf, 50)},
    )
    return cf.analyze(design)


def claims_in(text):
    words = " ".join(text.split())
    return [claim for claim in CLAIMS if claim in words]


def test_the_terminal_claims_no_run_of_a_circuit(cooling, capsys):
    print_analysis(cooling, details=True)
    out = capsys.readouterr().out
    assert cooling.model == "switched"
    assert "fan stops" in out and not claims_in(out)


def test_the_notebook_claims_no_run_of_a_circuit(cooling):
    fragment = as_html(cooling)
    assert "fan stops" in fragment and not claims_in(fragment)


def test_the_report_describes_a_linear_model(cooling, tmp_path):
    write_report(cooling, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "Margins to the limits" in page and "Coverage against detection delay" in page
    assert "Each configuration is the linear model that the design gives." in page
    assert not claims_in(re.sub("<summary>The settings.*?</details>", "", page, flags=re.DOTALL))
