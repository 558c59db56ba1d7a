"""A converter's `model` is a label, and never decides how a design is read."""

import pytest

import coverage_fdir as cf
from converters import Converter, Fault, Lost, Outcome, Stress
from coverage_fdir.design.tables.safety import stressed_parts, with_tables


class Heater(Converter):
    healthy = "healthy"
    hardware = "rev B"

    def faults(self, configuration):
        yield Fault("element open", "element", "open", 1, 1.0, (Outcome("", 1.0, Lost("it is cold")),))
        yield Fault("lamp open", "lamp", "open", 1, 1.0, (Outcome("", 1.0, "dark", assessed=False),))

    def stress(self, configuration, fault, conditions):
        return Stress(power=1.0)


@pytest.mark.parametrize("label", ["given", "averaged", "switched"])
def test_a_converter_of_your_own_is_reviewed_alike_under_any_label(label):
    converter = Heater()
    converter.model = label
    design = cf.Design(name="heater", mission_hours=1e3, converter=converter, rates={"element": 1e-6, "lamp": 1e-6})
    assert stressed_parts(design) == ["element", "lamp"]
    reviewed = with_tables(design, {"safety": {"given": {"lamp": {"safe": 0.5}}}, "derating": {}})
    assert reviewed.safety.given["lamp"].safe == 0.5
