"""The `[control]` table: the modulator, and a compensator in whichever form a data sheet gives it."""

import math
from typing import Annotated, Any, Literal

from pydantic import Field, PlainValidator

from converters.control.compensator import Compensator, DigitalPid, integrating, op_amp, transconductance
from converters.control.controller import Controller, Law
from coverage_fdir.design.fields import (
    DesignTable,
    Factor,
    Farads,
    Hertz,
    Ohms,
    Positive,
    Seconds,
    Share,
    Volts,
    quantity,
    reader,
)
from coverage_fdir.design.tables.state_feedback import StateFeedback
from coverage_fdir.errors import BadKeyError, at

MAX_FRAME = 200
_Resistance = Annotated[float, quantity("Ohm", positive=True)]
_Gain = Annotated[float, quantity("", low=0)]

_NETWORK_KEYS = {
    "II": ({"r_in", "c_f"}, {"r_f", "c_hf"}),
    "III": ({"r_in", "c_f", "r_ff", "c_ff"}, {"r_f", "c_hf"}),
    "transconductance": ({"gm", "c_f", "divider"}, {"r_f", "c_hf", "r_out"}),
}
"""The keys that each type needs, and those that it may have."""
_FORMS = ({"gain", "zeros", "poles"}, {"network"}, {"pid"}, {"crossover", "phase_margin"})
_COMPENSATED = {"ramp", "feed_forward", "clamp", "droop", "min_duty"}.union(*_FORMS)
_KEYS: dict[Law, tuple[set[str], set[str]]] = {
    "open-loop": (set(), {"duty"}),
    "voltage": (set(), _COMPENSATED),
    "peak-current": ({"current_sense"}, _COMPENSATED),
    "average-current": ({"current_sense", "current_loop"}, _COMPENSATED),
    "state-feedback": (set(), set(StateFeedback.model_fields)),
}


def _require(table: DesignTable, needed: set[str], allowed: set[str], what: str) -> None:
    for key in sorted(needed - table.model_fields_set):
        raise BadKeyError(f"{what} needs this key. Add it.", key)
    for key in sorted(table.model_fields_set - needed - allowed):
        raise BadKeyError(f"{what} does not use it. Its keys are: {', '.join(sorted(needed | allowed))}.", key)


class NetworkTable(DesignTable):
    type: Literal["II", "III", "transconductance"]
    r_in: _Resistance = 0.0
    r_f: Ohms = 0.0
    c_f: Farads = 0.0
    c_hf: Farads = 0.0
    r_ff: _Resistance = 0.0
    c_ff: Farads = 0.0
    gm: Annotated[float, quantity("S", positive=True)] = 0.0
    r_out: _Resistance = math.inf
    divider: Factor = 1.0

    def compensator(self) -> Compensator:
        needed, optional = _NETWORK_KEYS[self.type]
        _require(self, needed, optional | {"type"}, f"a network of type {self.type}")
        if self.type == "transconductance":
            return transconductance(self.gm * self.divider, self.r_f, self.c_f, self.c_hf, self.r_out)
        return op_amp(self.r_in, self.r_f, self.c_f, self.c_hf, self.r_ff, self.c_ff)


class Pid(DesignTable):
    kp: _Gain = 0.0
    ki: _Gain = 0.0
    kd: _Gain = 0.0
    sample_time: Annotated[float, quantity("s", positive=True)]
    delay: Seconds | None = None

    def compensator(self, frequency: float) -> DigitalPid:
        periods = round(self.sample_time * frequency)
        if not 1 <= periods <= MAX_FRAME or abs(self.sample_time * frequency / periods - 1) > 0.01:
            remedy = f"Give 1 to {MAX_FRAME} periods of {1 / frequency:.4g} s."
            raise BadKeyError(f"the loop must sample once in a whole number of periods. {remedy}", "sample_time")
        if self.delay is not None and self.delay > self.sample_time:
            raise BadKeyError("it is longer than sample_time. Give the time from a sample to its effect.", "delay")
        if not (self.kp or self.ki):
            raise BadKeyError("there is no gain. Give kp, ki or both.")
        delay = periods if self.delay is None else periods * self.delay / self.sample_time
        return DigitalPid(self.kp, self.ki, self.kd, periods, delay)


class Loop(DesignTable):
    """A compensator, in one of four forms."""

    gain: Positive | None = None
    zeros: tuple[Hertz, ...] = ()
    poles: tuple[Hertz, ...] = ()
    network: NetworkTable | None = None
    pid: Pid | None = None
    crossover: Hertz | None = None
    phase_margin: Annotated[float, quantity("deg", positive=True, high=120)] = 60.0

    @property
    def form(self) -> set[str]:
        """The keys of the form that is used, if any."""
        used = [keys & self.model_fields_set for keys in _FORMS if keys & self.model_fields_set]
        if len(used) > 1:
            raise BadKeyError(f"{min(used[0])} already gives the compensator. Give it in one form.", min(used[1]))
        return used[0] if used else set()

    def compensator(self, frequency: float) -> Compensator | DigitalPid | None:
        """None if there is none, or if it is still to be designed."""
        form = self.form
        if self.network:
            with at("network"):
                return self.network.compensator()
        if self.pid:
            with at("pid"):
                return self.pid.compensator(frequency)
        if self.crossover and self.crossover > frequency / 3:
            remedy = f"Give about a tenth of it, {frequency / 10:g} Hz."
            raise BadKeyError(f"it is above a third of the switching frequency. {remedy}", "crossover")
        if not form or self.crossover:
            return None
        if self.gain is None:
            raise BadKeyError("this key is required. Add it.", "crossover" if "phase_margin" in form else "gain")
        if len(self.zeros) > len(self.poles) + 1:
            raise BadKeyError("the gain would rise without end. Give a pole for each zero after the first.", "poles")
        if len(self.poles) > 8:
            raise BadKeyError("there are more than 8. Leave out those far above the switching frequency.", "poles")
        return integrating(self.gain, self.zeros, self.poles)


def _true_or_gain(value: Any) -> bool | float:
    return value if isinstance(value, bool) else reader("", positive=True)(value)


class ClampRange(DesignTable):
    min: Annotated[float, quantity("V")] = -math.inf
    max: Annotated[float, quantity("V")] = math.inf


class Control(StateFeedback, Loop):
    mode: Law | None = None
    ramp: Volts | None = None
    feed_forward: Annotated[bool | float, PlainValidator(_true_or_gain)] = False
    current_sense: _Resistance = 0.0
    current_loop: Loop | None = None
    min_duty: Share = 0.0
    max_duty: Share = 1.0
    current_limit: Annotated[float, quantity("A", positive=True)] = math.inf
    clamp: ClampRange = Field(default_factory=ClampRange)
    droop: Ohms | None = None
    duty: Annotated[float, quantity("%", low=0)] | None = None

    def law(self, usual: Law) -> Law:
        """`usual` is for an empty table."""
        given = self.model_fields_set - {"mode", "max_duty", "current_limit"}
        if self.mode is None and given - _KEYS["state-feedback"][1]:
            modes = ", ".join(law for law in _KEYS if law != "state-feedback")
            raise BadKeyError(
                f"this key is required beside {min(given - _KEYS['state-feedback'][1])}. Choose from: {modes}.", "mode"
            )
        law = self.mode or ("state-feedback" if given else usual)
        _require(self, _KEYS[law][0], _KEYS[law][1] | {"mode", "max_duty", "current_limit"}, f"{law} control")
        if law == "state-feedback" and self.droop == 0:
            raise BadKeyError("state feedback is damped by it. Give a value above zero, or a `damping`.", "droop")
        return law

    def controller(
        self, law: Law, setpoint: float, frequency: float, v_in: float, regulates_current: bool
    ) -> Controller:
        """With None for a compensator that is still to be designed, and with no state feedback yet."""
        if self.min_duty >= self.max_duty:
            raise BadKeyError("it is not above min_duty. Give the greatest duty ratio, such as 0.9.", "max_duty")
        needless = law in ("open-loop", "state-feedback") or (law == "average-current" and regulates_current)
        if not (needless or self.form):
            raise BadKeyError("there is no compensator. Give gain, zeros and poles; a network; a pid; or a crossover.")
        if regulates_current and (law == "state-feedback" or self.droop):
            raise BadKeyError(
                "it acts on the voltage, and the inputs have a current_setpoint. Remove one.",
                "droop" if self.droop else "mode",
            )
        with at("current_loop"):
            inner = self.current_loop and self.current_loop.compensator(frequency)
            if isinstance(inner, DigitalPid) or (self.current_loop and not self.current_loop.form):
                raise BadKeyError(
                    "it needs an analogue compensator. Give gain, zeros and poles; a network; or a crossover."
                )
        if self.clamp.min >= self.clamp.max:
            raise BadKeyError("min is not below max. Swap them, or check their units.", "clamp")
        return Controller(
            law,
            setpoint,
            self.compensator(frequency),
            inner or None,
            regulates_current,
            droop=0.0 if law == "state-feedback" else self.droop or 0.0,
            ramp=self._ramp(law, v_in),
            feed_forward=v_in if self.feed_forward else 0.0,
            current_sense=self.current_sense,
            min_duty=self.min_duty,
            max_duty=self.max_duty,
            current_limit=self.current_limit,
            clamp=(self.clamp.min, self.clamp.max),
            centred=law == "state-feedback",
            duty=self.duty or 0.0,
        )

    def _ramp(self, law: Law, v_in: float) -> float:
        if not isinstance(self.feed_forward, bool):
            if self.ramp is not None:
                raise BadKeyError("a number for feed_forward makes the ramp the input over it. Remove one.", "ramp")
            return v_in / self.feed_forward
        if law == "peak-current":
            return self.ramp or 0.0
        # A digital or a designed compensator may as well give the duty ratio itself.
        analogue = self.current_loop if law == "average-current" else self
        if self.ramp == 0 or (self.ramp is None and analogue and (analogue.gain or analogue.network)):
            raise BadKeyError(f'{law} control needs a ramp. Give its peak-to-peak size, such as "1 V".', "ramp")
        return self.ramp or 1.0
