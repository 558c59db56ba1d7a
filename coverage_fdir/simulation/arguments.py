"""The ways in which `fault`, `handled` and `delay` can contradict one another."""

from coverage_fdir.errors import InputError


def require_fault(fault: str | None, handled: bool, delay: float | None) -> None:
    """Raise `InputError` if the run says how to handle a fault, and names none."""
    if fault is None and (delay is not None or not handled):
        raise InputError("There is no fault to delay or to leave unhandled. Name one.")


def require_handling(fault: str | None, handled: bool, delay: float | None) -> None:
    """Raise `InputError` if the run gives a delay to a fault that is not handled."""
    if delay is not None and not handled:
        raise InputError(f"Nothing is done about {fault!r} in this run, so it has no delay. Leave the delay out.")
