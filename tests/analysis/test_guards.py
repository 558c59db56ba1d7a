"""Only a converter says where its linear model holds. The analysis reads nothing into a name."""

from dataclasses import replace
from pathlib import Path

import pytest

import coverage_fdir as cf
from converters import Guard
from converters.systems.state_space import StateSpace
from coverage_fdir.analysis.findings.codes import DISQUALIFYING

RUNAWAY = (Path(__file__).parents[1] / "designs" / "runaway.toml").read_text()


@pytest.mark.parametrize("name", ["duty", "phase_current", "output_voltage"])
def test_a_states_name_changes_nothing(design_from, name):
    # The state spans -1 to 1, which no duty ratio and no diode's current could.
    renamed = RUNAWAY.replace('["x"]', f'["{name}"]').replace("\nx =", f"\n{name} =").replace("x.x", f"{name}.{name}")
    plain, named = (cf.analyze(design_from(text)) for text in (RUNAWAY, renamed))
    assert named.configurations[0].limits[0].signal == name
    assert (named.unreliability, named.warnings) == (plain.unreliability, ())


def test_a_guard_with_a_new_code_disqualifies(reference):
    class Guarded(StateSpace):
        def dynamics(self, configuration):
            return replace(super().dynamics(configuration), guards=(Guard("hot_core", 0, -0.5, 0.5, "it saturates"),))

    design = reference("runaway")
    codes = {each.code for each in cf.analyze(replace(design, converter=Guarded(**vars(design.converter)))).warnings}
    assert "hot_core" in codes and codes & DISQUALIFYING
