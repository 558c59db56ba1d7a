"""The choice between the bounding ellipsoid and the exact set."""

from coverage_fdir.design.model import SetKind


class SetChoice:
    """Which set content is measured on. Under "auto", one misleading ellipsoid moves the design to exact sets."""

    def __init__(self, asked: SetKind) -> None:
        self.exact, self._open = asked == "exact", asked == "auto"
        self.reason = ""
        """The configuration whose ellipsoid misled."""

    def distrust(self, configuration: str) -> bool:
        """Say that an ellipsoid decides a result wrongly. Returns whether exact sets are used from now on."""
        if self._open:
            self.exact, self._open, self.reason = True, False, configuration
        return self.exact

    def close(self) -> None:
        """Later questions are answered on the set that the result is on."""
        self._open = False
