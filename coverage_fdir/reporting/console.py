"""Lines and tables on standard output, through Rich. Every cell is plain text."""

from collections.abc import Sequence

from rich.cells import cell_len
from rich.console import Console
from rich.table import Table
from rich.text import Text

from coverage_fdir.reporting.tables import TextTable
from coverage_fdir.reporting.text import printable

_PIPED_WIDTH = 110
_LONGEST_WORD, _GAP = 40, 2


class Screen:
    def __init__(self) -> None:
        self.console = Console(highlight=False)
        if not self.console.is_terminal:
            self.console.width = max(self.console.width, _PIPED_WIDTH)

    def line(self, text: str = "", style: str = "") -> None:
        self.console.print(Text(printable(text), style))

    def table(self, shown: TextTable, caption: str = "", rest: str = "add --details") -> None:
        """After a blank line, if it has any rows. `rest` says how to see those that were left out.

        Text wraps to fit; numbers, on the right, never do.
        """
        if not shown.rows:
            return
        self.line()
        if caption:
            self.line(caption)
        cells = [[printable(f"{cell.text} {cell.note}".rstrip()) for cell in row] for row in shown.rows]
        table = Table(box=None, pad_edge=False, header_style="bold")
        widths = _widths(list(zip(shown.header, *cells, strict=True)), shown.align, self.console.width)
        for title, side, width in zip(shown.header, shown.align, widths, strict=True):
            table.add_column(Text(title), justify="left" if side == "l" else "right", overflow="fold", width=width)
        for row in cells:
            table.add_row(*map(Text, row))
        options = self.console.options.update_width(sum(widths) + _GAP * len(widths))
        for line in self.console.render_lines(table, options, pad=False):
            text = Text.assemble(*((segment.text, segment.style or "") for segment in line))
            text.rstrip()
            self.console.print(text, soft_wrap=True)
        if shown.more:
            self.line(f"and {shown.more:,} more: {rest}", "dim")


def _widths(columns: Sequence[Sequence[str]], align: str, room: int) -> list[int]:
    """A table that cannot fit runs past the edge, which is better than losing digits or splitting a name."""
    widths = [max(map(cell_len, column)) for column in columns]
    least = [min(max(map(cell_len, " ".join(column).split()), default=1), _LONGEST_WORD) for column in columns]
    for _ in range(sum(widths) + _GAP * (len(widths) - 1) - room):
        if not (wrapping := [k for k, side in enumerate(align) if side == "l" and widths[k] > least[k]]):
            break
        widths[max(wrapping, key=widths.__getitem__)] -= 1
    return widths
