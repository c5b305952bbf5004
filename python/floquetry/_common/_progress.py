"""What the binding polls while it solves: whether to stop, and after two seconds the progress bar."""

import os
import sys
import time
from collections.abc import Callable
from contextvars import ContextVar
from typing import Any

#: Set on a study's worker thread, which no signal reaches: whether the study has been interrupted.
STOPPED: ContextVar[Callable[[], bool]] = ContextVar("stopped", default=lambda: False)
#: Set on the page's worker threads: takes the steps done and planned, in place of a bar.
REPORT: ContextVar[Callable[[int, int], None] | None] = ContextVar("report", default=None)


def check_stop() -> None:
    if STOPPED.get()():
        raise KeyboardInterrupt


class Bar:
    """A tqdm bar on standard error. ``FLOQUETRY_PROGRESS=0`` in the environment hides it."""

    def __init__(self, label: str, delay: float = 0) -> None:
        self._label = label
        self._bar: Any = None
        hidden = os.environ.get("FLOQUETRY_PROGRESS") == "0" or not sys.stderr
        self._due = float("inf") if hidden else time.monotonic() + delay

    def show(self, done: int, planned: int, note: str = "") -> None:
        if report := REPORT.get():
            return report(done, planned)
        if time.monotonic() < self._due:
            return
        # A log file cannot overwrite a line, so it gets few of them.
        live = sys.stderr.isatty() or "ipykernel" in sys.modules
        self._due = time.monotonic() + (0.1 if live else 10)
        if self._bar is None:
            from tqdm.auto import tqdm

            self._bar = tqdm(
                desc=self._label, unit="step", initial=done, total=max(planned, done), leave=False
            )
        else:
            self._bar.total, self._bar.n = max(planned, done), done
            self._bar.set_postfix_str(note)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
