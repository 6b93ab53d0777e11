"""Telling the user how far the work is."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from time import monotonic

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn

# A log file gets a line this often, in place of a bar.
_LOG_INTERVAL_S = 30


class Reporter:
    """Bars and messages on standard error, or in a notebook's output."""

    def __init__(self, *, quiet: bool = False) -> None:
        self._console = Console(stderr=True, markup=False, highlight=False, soft_wrap=True)
        self._quiet = quiet

    def say(self, message: str) -> None:
        self._console.print(message)
        sys.stderr.flush()

    @contextmanager
    def stage(self, name: str, total: int) -> Iterator[Callable[[str], None]]:
        """Gives a function to call for each piece of work, with its outcome: "done", "kept" or another."""
        counts: dict[str, int] = {}
        live = not self._quiet and (self._console.is_terminal or self._console.is_jupyter)
        columns = TextColumn(f"{name:<12}"), BarColumn(), MofNCompleteColumn(), TimeRemainingColumn()
        started = logged = monotonic()
        bar = Progress(*columns, console=self._console, transient=True)
        task = bar.add_task(name, total=total)

        def advance(outcome: str) -> None:
            nonlocal logged
            counts[outcome] = counts.get(outcome, 0) + 1
            bar.advance(task)
            if not live and not self._quiet and monotonic() - logged > _LOG_INTERVAL_S:
                logged = monotonic()
                self.say(f"{name:<12}{sum(counts.values())} of {total}")

        if live:
            bar.start()
        try:
            yield advance
        finally:
            if live:
                bar.stop()
        if counts and not self._quiet:
            outcomes = ", ".join(f"{count} {outcome}" for outcome, count in counts.items())
            self.say(f"{name:<12}{outcomes} ({monotonic() - started:.1f} s)")
