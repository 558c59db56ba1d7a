"""The choice between the bounding ellipsoid and the exact set, on which a whole analysis measures content."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Final


class MisleadingEllipsoidError(Exception):
    """Ends an analysis whose ellipsoids are on trial, so that it can start again on exact sets."""

    def __init__(self, configuration: str) -> None:
        super().__init__(configuration)
        self.configuration = configuration


class SetChoice:
    """The set never changes. Under `analysis.set = "auto"`, ellipsoids are on trial until the result is complete."""

    def __init__(self, exact: bool) -> None:
        self.exact: Final = exact
        self._on_trial = False

    @contextmanager
    def on_trial(self) -> Iterator[None]:
        """Let a misleading ellipsoid end the work in this block. Later questions are answered on the same set."""
        self._on_trial = True
        try:
            yield
        finally:
            self._on_trial = False

    def object_to(self, configuration: str) -> None:
        """Say that this configuration's ellipsoid misleads. Raises `MisleadingEllipsoidError` if it is on trial."""
        if self._on_trial:
            raise MisleadingEllipsoidError(configuration)
