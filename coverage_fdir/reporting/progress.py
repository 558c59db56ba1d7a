"""Progress bars on standard error."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING

from coverage_fdir.progress import Progress, unwatched, watched_by

if TYPE_CHECKING:
    import rich.progress
    import rich.table


@contextmanager
def progress_bar(what: str) -> Iterator[Progress]:
    """The one bar of a command that is always long. In a file or pipe it shows only its last state."""
    bar: rich.progress.Progress | None = None

    def update(done: int, total: int) -> None:
        nonlocal bar
        if bar is None:  # not before, so that a refusal stands alone
            stack.enter_context(watched_by(unwatched))
            bar = stack.enter_context(_lasting_bar(what))
            bar.add_task(what, total=total, completed=done)
        bar.update(bar.task_ids[0], completed=done, total=total)

    with ExitStack() as stack:
        yield update


def _lasting_bar(what: str) -> "rich.progress.Progress":
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn

    console = Console(stderr=True)
    columns = BarColumn(), MofNCompleteColumn(), what, TimeRemainingColumn(elapsed_when_finished=True)
    return Progress(*columns, console=console, refresh_per_second=4, auto_refresh=console.is_terminal)


class PassingBars:
    """A `Watcher` for a terminal: a bar for each count that is taking long. They leave no trace.

    Args:
        command_grace: How long the command may take with nothing shown, in seconds.
        count_grace: The same for one count within it.
    """

    def __init__(self, command_grace: float = 2.0, count_grace: float = 0.5) -> None:
        self._due = time.monotonic() + command_grace
        self._count_grace = count_grace
        self._counts: dict[str, tuple[float, int, int]] = {}
        """When each began, how many are done, and their total, which is 0 until it is known."""

    @contextmanager
    def __call__(self, what: str) -> Iterator[Progress]:
        start = time.monotonic()

        def update(done: int, total: int) -> None:
            self._counts[what] = start, done, total

        with ExitStack() as stack:
            if not self._counts:
                stack.enter_context(self._drawing())
            update(0, 0)
            stack.callback(self._counts.pop, what, None)
            yield update

    @contextmanager
    def _drawing(self) -> Iterator[None]:
        """From a thread, as one step may take many seconds. It ends before anything else is printed."""
        over = threading.Event()

        def draw() -> None:
            if not over.wait(max(self._due - time.monotonic(), self._count_grace)):
                from rich.console import Console
                from rich.live import Live

                with Live(get_renderable=self._table, console=Console(file=sys.stderr), transient=True):
                    over.wait()

        (thread := threading.Thread(target=draw, daemon=True)).start()
        try:
            yield
        finally:
            over.set()
            thread.join()

    def _table(self) -> "rich.table.Table":
        from rich.progress_bar import ProgressBar
        from rich.table import Table

        table = Table.grid(padding=(0, 1))
        for what, (start, done, total) in self._counts.copy().items():
            if (seconds := time.monotonic() - start) >= self._count_grace:
                count = f"{done:,}/{total:,} " if total else ""
                table.add_row(ProgressBar(total or None, done, width=40), f"{count}{what}, {seconds:.0f} s")
        return table
