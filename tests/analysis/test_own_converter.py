"""A user's own converter is analysed by what it can do. Its `model` is only a label."""

import numpy as np
import pytest
from pytest import approx

import coverage_fdir as cf
from converters import Converter, Dynamics, Fault, Handling, NoOperatingPointError, Signal


class Fans(Converter):
    """A heat sink of 50 J/K that takes 60 W. Each running fan carries away 1 W/K, and a spare can be started."""

    healthy = 3

    def faults(self, running):
        yield Fault("fan stops", "fan", "stops", running, 1.0, Handling(0.9, 1.0).outcomes(running - 1, running))

    def dynamics(self, running):
        if not running:
            raise NoOperatingPointError("no fan is left")
        rise = np.array([60.0 / running])
        A, B, signals = np.array([[-running / 50]]), np.array([[1 / 50]]), (Signal("temperature rise", "rise", "K"),)
        return Dynamics(("rise",), rise, A, B, signals, rise, np.eye(1), np.zeros((1, 1)), views=((0,),))


def analysed(label):
    design = cf.Design(
        name="Three fans",
        mission_hours=40_000,
        converter=type("Labelled", (Fans,), {"model": label})(),
        rates={"fan": 2e-6},
        inputs=(cf.Input("power", deviation=20, nominal=60, unit="W"),),
        requirements={"rise": (-np.inf, 35)},
        transient_requirements={"rise": (-np.inf, 45)},
        options=cf.Options(ripple=True),
    )
    return cf.analyze(design).to_dict()


@pytest.mark.parametrize("label", ["switched", "averaged", "thermal"])
def test_the_label_changes_nothing_but_itself(label):
    result = analysed(label)
    assert result == {**analysed("given"), "model": label}
    # Two fans reach 20 K to 40 K, so three quarters of what is not handled stays under 35 K.
    (fault,) = result["first_faults"]
    assert (fault["coverage"], fault["strict_coverage"]) == approx((0.9 + 0.1 * 0.75, 0.9))
