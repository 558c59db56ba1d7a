"""Whether a steady state destroys a part. A fault can do that and leave the output in order."""

from collections.abc import Iterable, Mapping

from converters.base import NoOperatingPointError
from converters.control.protection import Fuse
from converters.switched.closed_loop.stress import Burden
from converters.switched.failures.hardware import HardwareState
from converters.switched.settings import CircuitSettings


def total_loss(burdens: Mapping[str, Burden]) -> float:
    """Of all the elements, in W."""
    return sum(burden.power for burden in burdens.values())


def burning(name: str, burden: Burden) -> str:
    """The reason that is given for a part that burns."""
    return f"a part would burn: {name} takes {burden.power:,.0f} W"


def require_parts_last(
    burdens: Mapping[str, Burden], healthy: Mapping[str, Burden], most_loss: float, settings: CircuitSettings
) -> None:
    """Raises `NoOperatingPointError` if a part burns, or cuts an inductor's current in every period.

    `healthy` is what the healthy circuit bears at the same inputs, and `most_loss` is in W.
    """
    burning_loss = max(most_loss, settings.burn_loss_ratio * total_loss(healthy))
    avalanche_loss = settings.avalanche_loss_share * burning_loss
    avalanche_voltage = settings.avalanche_voltage_ratio * max(each.peak_voltage for each in healthy.values())
    hottest_first = sorted(burdens.items(), key=lambda item: -item[1].power)
    for name, burden in hottest_first:
        if burden.peak_voltage > avalanche_voltage and burden.power > avalanche_loss:
            raise NoOperatingPointError(
                f"a part would avalanche: in every period an inductor's current has no path but {name}"
            )
        if burden.power > burning_loss:
            raise NoOperatingPointError(f"{burning(name, burden)} without end")


def require_fuses_hold(fuses: Iterable[Fuse], configuration: HardwareState, burdens: Mapping[str, Burden]) -> None:
    """Raises `NoOperatingPointError` if a fuse is above its rating. It then blows, however slowly."""
    for fuse in fuses:
        if fuse.reference not in burdens or configuration.state(fuse.reference):
            continue
        amperes = burdens[fuse.reference].rms_current
        if 0 < fuse.rating < amperes:
            raise NoOperatingPointError(f"a fuse would blow: {fuse.reference} carries {amperes:.3g} A RMS")
