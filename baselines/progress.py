"""The one progress bar."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def progress_bar(
    unit: str, total: int, done: int = 0, show: bool = True
) -> Iterator[Callable[[int], None]]:
    """Yields the function that advances the bar. It is drawn on standard error."""
    if not show:
        yield lambda amount: None
        return
    from rich import progress
    from rich.console import Console

    columns = (
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TextColumn(unit),
        progress.TimeRemainingColumn(elapsed_when_finished=True),
    )
    with progress.Progress(*columns, console=Console(stderr=True), refresh_per_second=4) as bar:
        task = bar.add_task(unit, total=total, completed=done)
        yield lambda amount: bar.advance(task, amount)
