"""A progress bar on standard error."""

import math
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rich.progress import Progress


@contextmanager
def progress_bar(what: str, patience: float = 0.0) -> Iterator[Callable[[int, int], None]]:
    """Gives a function of (done, total). In a file or pipe the bar shows only its last state.

    With `patience`, it appears only on a terminal, once the work has taken that many seconds, and leaves no trace.
    """
    due = time.monotonic() + patience if sys.stderr.isatty() or not patience else math.inf
    bar: Progress | None = None

    def update(done: int, total: int) -> None:
        nonlocal bar
        if time.monotonic() < due:
            return
        if bar is None:  # not before, so that a refusal stands alone and a quick job pays nothing
            bar = stack.enter_context(_bar(what, transient=bool(patience)))
            bar.add_task(what, total=total, completed=done)
        bar.update(bar.task_ids[0], completed=done, total=total)

    with ExitStack() as stack:
        yield update


def _bar(what: str, transient: bool) -> "Progress":
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn

    console = Console(stderr=True)
    columns = BarColumn(), MofNCompleteColumn(), what, TimeRemainingColumn(elapsed_when_finished=True)
    return Progress(
        *columns, console=console, refresh_per_second=4, auto_refresh=console.is_terminal, transient=transient
    )
