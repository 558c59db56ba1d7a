"""The ways in which `fault`, `handled`, `delay` and `run` can contradict one another."""

from converters.bench import Experiment
from coverage_fdir.errors import InputError
from coverage_fdir.results.evidence import RecordedRun


def require_fault(fault: str | None, handled: bool, delay: float | None) -> None:
    """Raise `InputError` if the run says how to handle a fault, and names none."""
    if fault is None and (delay is not None or not handled):
        raise InputError("There is no fault to delay or to leave unhandled. Name one.")


def require_run_alone(run: RecordedRun, experiment: Experiment) -> None:
    """Raise `InputError` unless this is a recorded run, and nothing else says what is to happen in it."""
    if not isinstance(run, RecordedRun):
        raise InputError(f"The run is {run!r:.60}. Give the `run` of a first fault from `analyze`.")
    sets_handling = experiment.fault not in (None, run.fault) or not experiment.handled or experiment.delay is not None
    if sets_handling or experiment.at or experiment.start or experiment.step:
        raise InputError(
            "A recorded run has its own fault, handling, instant and inputs. Give only a duration with it."
        )


def require_handling(fault: str | None, handled: bool, delay: float | None) -> None:
    """Raise `InputError` if the run gives a delay to a fault that is not handled."""
    if delay is not None and not handled:
        raise InputError(f"Nothing is done about {fault!r} in this run, so it has no delay. Leave the delay out.")
