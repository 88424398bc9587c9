"""Results in the terminal."""

import rich.table
from rich import box
from rich.console import Console
from rich.text import Text

from coastpoint.report.account import account_of
from coastpoint.report.tables import Table
from coastpoint.report.text import printable
from coastpoint.simulator.result import Result


def print_result(result: Result, console: Console) -> None:
    account = account_of(result)
    console.print(_text(account.subject), soft_wrap=True)
    console.print(_text(account.answer), style="bold", soft_wrap=True)
    for table in account.tables:
        console.print(_drawn(table))
    for note in account.notes:
        console.print(_text(note), soft_wrap=True)


def _drawn(table: Table) -> rich.table.Table:
    drawn = rich.table.Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    drawn.add_column(Text(table.headings[0]), overflow="fold")
    for heading in table.headings[1:]:
        drawn.add_column(Text(heading), justify="right", no_wrap=True)
    for number, row in enumerate(table.rows, start=1):
        total = table.has_total and number == len(table.rows)
        drawn.add_row(*map(_text, row), style="bold" if total else None)
    return drawn


def _text(words: str) -> Text:
    return Text(printable(words))
