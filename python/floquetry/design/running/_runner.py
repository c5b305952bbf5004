"""Runs the points of a study, here or on an executor, so that no failure loses the others."""

import os
import threading
import uuid
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import Any
from weakref import WeakValueDictionary

from ..._binding import _core
from ..._common._errors import IncompleteWarning, warn
from ..._common._progress import STOPPED, Bar
from ._checkpoint import Checkpoint
from ._outcome import NOT_RUN, Outcome, Point, Variable
from ._warnings import category_of, recording

Work = Callable[[Point], Mapping[str, Variable]]

#: So many points are with the executor at a time.
IN_FLIGHT = max(1000, 8 * (os.cpu_count() or 1))


class _Stop(threading.Event):
    """Tells threads of Ctrl-C, also through a pickle, as Dask's get it. Other processes hear from the terminal."""

    def __init__(self) -> None:
        super().__init__()
        self._name = uuid.uuid4().hex
        _STOPS[self._name] = self

    def __reduce__(self) -> tuple[Any, ...]:
        return _stop_named, (self._name,)


_STOPS: WeakValueDictionary[str, _Stop] = WeakValueDictionary()


def _stop_named(name: str) -> _Stop:
    return _STOPS.get(name) or _Stop()


def _attempt(work: Work, point: Point, one_thread: bool, stop: _Stop) -> Outcome:
    # An executor's workers already fill the cores. The study has a bar of its own.
    before, outer = _core.set_worker(one_thread, True), STOPPED.get()
    token = STOPPED.set(lambda: stop.is_set() or outer())
    try:
        with recording() as log:
            try:
                return NOT_RUN if stop.is_set() else Outcome(work(point), warnings=tuple(log))
            except Exception as error:
                return Outcome.of_error(error, log)
    finally:
        STOPPED.reset(token)
        _core.set_worker(*before)


def _outcome(future: Future[Outcome]) -> Outcome:
    if future.cancelled() or isinstance(error := future.exception(), KeyboardInterrupt):
        return NOT_RUN
    return Outcome.of_error(error) if error else future.result()


def checked_executor(executor: Any) -> Any:
    """One that has ``submit``, or None."""
    if hasattr(executor, "get_executor"):
        executor = executor.get_executor(pure=False)
    if executor is not None and not hasattr(executor, "submit"):
        raise ValueError(
            f"executor is {executor!r}; give a concurrent.futures executor, a Dask Client or None"
        )
    return executor


def run(
    work: Work,
    points: Sequence[Point],
    executor: Any,
    label: str,
    checkpoint: Checkpoint,
    *,
    quiet: type[Warning] | None = None,
) -> list[Outcome]:
    """The outcome of each point. After Ctrl-C it returns what is done. ``quiet`` warnings are not raised."""
    executor = checked_executor(executor)
    outcomes = checkpoint.resume(points)
    waiting = [index for index, outcome in enumerate(outcomes) if outcome is NOT_RUN][::-1]
    running: dict[Future[Outcome], int] = {}
    bar, stop = Bar(label, delay=2), _Stop()

    def keep(index: int, outcome: Outcome) -> None:
        outcomes[index] = outcome
        checkpoint.add(points[index], outcome)

    try:
        while waiting or running:
            if executor is None:
                keep(index := waiting.pop(), _attempt(work, points[index], False, stop))
            while executor is not None and waiting and len(running) < IN_FLIGHT:
                index = waiting.pop()
                try:
                    future = executor.submit(_attempt, work, points[index], True, stop)
                except Exception as error:
                    keep(index, Outcome.of_error(error))
                    continue
                running[future] = index
                # Some executors solve within submit.
                if future.done():
                    break
            for future in wait(running, 0.2, FIRST_COMPLETED).done:
                keep(running[future], _outcome(future))
                del running[future]
            bar.show(len(points) - len(waiting) - len(running), len(points))
    except KeyboardInterrupt:
        stop.set()
        for future, index in running.items():
            if not future.cancel() and future.done() and outcomes[index] is NOT_RUN:
                keep(index, _outcome(future))
    finally:
        stop.set()
        bar.close()
        _core.forget_prepared()
    return _repeat_warnings(outcomes, points, quiet)


def _repeat_warnings(
    outcomes: list[Outcome], points: Sequence[Point], quiet: type[Warning] | None
) -> list[Outcome]:
    """Warns once for each category. Where the caller's filters make that an error, its points fail."""
    found: dict[str, dict[int, str]] = {}
    for index, outcome in enumerate(outcomes):
        for name, _, message in (text.partition(": ") for text in outcome.warnings):
            found.setdefault(name, {}).setdefault(index, message)
    for name, messages in found.items():
        if category_of(name) is quiet:
            continue
        index, message = next(iter(messages.items()))
        place = ", ".join(f"{key}={repr(value)[:60]}" for key, value in points[index].items())
        try:
            warn(
                f"{message} ({len(messages)} of {len(points)} points warn, the first at {place})",
                category_of(name),
            )
        except Exception:
            for index, message in messages.items():
                failure = outcomes[index].failure or f"{name}: {message}"
                outcomes[index] = Outcome({}, failure, outcomes[index].warnings)
    return outcomes


def report(outcomes: Sequence[Outcome], checkpoint: Checkpoint) -> None:
    if checkpoint.fault:
        warn(checkpoint.fault, IncompleteWarning)
    if reasons := [outcome.failure for outcome in outcomes if outcome.failure]:
        warn(
            f"{len(reasons)} of {len(outcomes)} points have no result; the first reason is: {reasons[0]}",
            IncompleteWarning,
        )
