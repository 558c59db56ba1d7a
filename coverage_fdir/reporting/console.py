"""Lines and tables on standard output, through Rich. Every cell is plain text."""

from typing import Literal

from rich.cells import cell_len
from rich.console import Console
from rich.table import Table
from rich.text import Text

from coverage_fdir.reporting.tables import TextTable
from coverage_fdir.reporting.text import printable

_PIPED_WIDTH = 110
_LONGEST_WORD = 40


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
        least = 0
        for title, side, *column in zip(shown.header, shown.align, *cells, strict=True):
            words = [title, *column] if side == "r" else " ".join([title, *column]).split()
            least += (width := min(max(map(cell_len, words)), _LONGEST_WORD)) + 2
            justify: Literal["left", "right"] = "left" if side == "l" else "right"
            table.add_column(Text(title), justify=justify, no_wrap=side == "r", overflow="fold", min_width=width)
        for row in cells:
            table.add_row(*map(Text, row))
        # A table that cannot fit runs past the edge, which is better than losing digits or splitting a name.
        options = self.console.options.update_width(max(least, self.console.width))
        for line in self.console.render_lines(table, options, pad=False):
            text = Text.assemble(*((segment.text, segment.style or "") for segment in line))
            text.rstrip()
            self.console.print(text, soft_wrap=True)
        if shown.more:
            self.line(f"and {shown.more:,} more: {rest}", "dim")
