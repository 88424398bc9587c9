"""Showing how far a batch has come."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def progress_of(cases: str, done: int, count: int, shown: bool) -> Iterator[Callable[[int], None]]:
    """A bar on a terminal's standard error, and a line for each tenth in a log."""
    if not shown:
        yield lambda _: None
        return
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    console = Console(stderr=True, highlight=False)
    if done:
        console.print(f"Resuming: {done:,} of {count:,} {cases} are done already.")
    live = console.is_terminal or console.is_jupyter
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(*columns, console=console, disable=not live, transient=True) as bar:
        task = bar.add_task(cases.capitalize(), total=count, completed=done)

        def advance(more: int) -> None:
            nonlocal done
            if not live and 10 * (done + more) // count > 10 * done // count:
                console.print(f"{done + more:,} of {count:,} {cases}")
            done += more
            bar.advance(task, more)

        yield advance
