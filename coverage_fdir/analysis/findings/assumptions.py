"""What the coverages rest on that the design does not describe."""

from collections.abc import Mapping, Sequence

from coverage_fdir.analysis.chain.fault_model import FaultModel
from coverage_fdir.analysis.findings.fmea import Case
from coverage_fdir.design.model import Assumption, Design
from coverage_fdir.errors import Notice

_CERTAIN = "Handling never fails: no detection, isolation or reconfiguration probability is below 1."
_UNTIMED = "The way to a new steady state is not judged, so no delay is too long. Give [requirements.transient]."
_INSTANT = "A fault is handled with no delay. Give its `delay` under [fdir]."
_UNHARMED = (
    "While a fault is handled, parts bear any current and voltage that [requirements.transient] does not limit. "
    "A short's current may be vast. So may the voltage on an isolation switch or a fuse that cuts an inductor's "
    "current, unless the circuit has a clamp: see `simulate`."
)
_NO_RIPPLE = "The limits are held against means over a period, with no ripple. Set analysis.ripple = true."
_MODELS_WITH_RIPPLE = ("averaged", "switched")
_NO_SLEW = "A step that repeats is taken to be instant, whatever its slew."


def assumptions(fault_model: FaultModel, cases: Mapping[str, Sequence[Case]]) -> list[Assumption]:
    """Return the design's own, and those that any kind of system can make."""
    design = fault_model.design
    intended = {name: group[0].intended for name, group in cases.items()}
    handled = {
        name: outcome for name, outcome in intended.items() if outcome.label == "handled" and outcome.probability
    }
    certain = frozenset(name for name, outcome in handled.items() if outcome.probability == 1)
    found = [*design.assumptions, Assumption("perfect handling", _CERTAIN, certain)]
    if not design.transient_requirements:
        found.append(Assumption("no delay", _UNTIMED, frozenset(handled)))
    else:
        instant = frozenset(name for name, outcome in handled.items() if not outcome.delay)
        found.append(Assumption("no delay", _INSTANT, instant))
        acted_on = [name for name, group in cases.items() if name in handled or group[0].main.during is not None]
        if fault_model.transients.at_switch_level:
            found.append(Assumption("unlimited stress", _UNHARMED, frozenset(acted_on)))
    if not design.options.ripple and design.converter.model in _MODELS_WITH_RIPPLE:
        found.append(Assumption("no ripple", _NO_RIPPLE))
    if any(each.repeats and each.slew for each in design.inputs):
        found.append(Assumption("no slew", _NO_SLEW))
    return found


def unjudged_delays(design: Design, cases: Mapping[str, Sequence[Case]]) -> list[Notice]:
    """Return a warning if some fault has a delay, and no transient limit for that to matter to."""
    delayed = [name for name, group in cases.items() if group[0].intended.delay and group[0].intended.probability]
    if design.transient_requirements or not delayed:
        return []
    message = "The delay is not judged without transient limits. Add [requirements.transient]"
    return [Notice("delay_not_judged", f"{message}: {', '.join(delayed)}.")]
