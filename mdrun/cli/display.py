"""Notes and the progress bar, on standard error."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from mdrun.results.text import printable

_SECONDS_BEFORE_BAR, _SECONDS_BETWEEN_FRAMES = 1.0, 0.1


class Terminal:
    def __init__(self) -> None:
        self._next_frame = time.monotonic() + _SECONDS_BEFORE_BAR
        self._is_terminal = sys.stderr.isatty()
        self._bar: Any = None
        self._activity, self._drawing = "", threading.Lock()

    def tell(self, message: str) -> None:
        if self._bar:
            self._bar.console.out(printable(message), highlight=False)
        else:
            print(printable(message), file=sys.stderr, flush=True)

    def progress(self, activity: str, done: float, total: int | None) -> None:
        """Without a total, the bar only shows that time passes. What follows a colon may change."""
        if not self._is_terminal or (now := time.monotonic()) < self._next_frame:
            return
        with self._drawing:
            self._next_frame = now + _SECONDS_BETWEEN_FRAMES
            if (kind := activity.partition(":")[0]) != self._activity:
                self.close()
                self._activity, self._bar = kind, _new_bar()
                self._task = self._bar.add_task(activity, total=total)
            self._bar.update(
                self._task,
                description=activity,
                completed=done if total else None,
                total=total,
                refresh=True,
            )

    @contextmanager
    def kept_moving(self, activity: str) -> Iterator[None]:
        """For work that reports seldom, such as reading a large file. The block must not fork."""
        has_ended = threading.Event()

        def move() -> None:
            while self._is_terminal and not has_ended.wait(2 * _SECONDS_BETWEEN_FRAMES):
                self.progress(activity, 0, None)

        (mover := threading.Thread(target=move, daemon=True)).start()
        try:
            yield
        finally:
            has_ended.set()
            mover.join()

    def close(self) -> None:
        if self._bar:
            self._bar.stop()
        self._bar, self._activity = None, ""


class Cell(Terminal):
    """A notebook has no cursor to move, but a carriage return redraws its last line."""

    _line = ""

    def tell(self, message: str) -> None:
        self.close()
        super().tell(message)

    def progress(self, activity: str, done: float, total: int | None) -> None:
        if (now := time.monotonic()) >= self._next_frame:
            self._next_frame = now + 5 * _SECONDS_BETWEEN_FRAMES
            self._redraw(f"{activity}: {done / total:.0%}" if total else activity)

    def close(self) -> None:
        self._redraw("")

    def _redraw(self, line: str) -> None:
        if line != self._line:
            print(line.ljust(len(self._line)), end="\r", file=sys.stderr, flush=True)
            self._line = line


def _new_bar() -> Any:
    from rich import progress
    from rich.console import Console

    bar = progress.Progress(
        progress.SpinnerColumn(),
        *progress.Progress.get_default_columns(),
        console=Console(stderr=True),
        transient=True,
        auto_refresh=False,  # That would be a thread, and workers are forked.
        redirect_stdout=False,
        redirect_stderr=False,
    )
    bar.start()
    return bar
