"""A limit's signal is parsed once, and the converter's table then says where and what it is."""

from pathlib import Path

import coverage_fdir as cf
from converters.base import Signal
from converters.switched.circuit.elements import Probe

POL = Path(__file__).parents[1] / "designs" / "pol-dual.toml"


def test_one_current_can_have_a_limit_on_its_value_and_another_on_its_i2t():
    keys = {"requirements.transient.i2T(L2).max": 1, "requirements.transient.I(L2).max": 50}
    converter = cf.load_design(POL, keys).converter
    signals = converter.signals
    (heat,), (current,) = signals.rows_of("i2T(L2)"), signals.rows_of("I(L2)")
    assert signals.is_i2t("i2T(L2)")
    assert not signals.is_i2t("I(L2)")
    assert signals[heat].reads == signals[current].reads == Probe("I", "L2")
    assert signals.row_reading(Probe("I", "L2")) == signals.phase_rows[1]
    assert converter.dynamics(converter.healthy).signals[heat] == Signal("I(L2)", "i2T(L2)", "A")
    # Only the phase's own row is excused from a limit once the phase is cut off.
    assert converter.hardware.dead_phase_rows(converter.healthy.struck("L2", "open")) == {signals.phase_rows[1]}
