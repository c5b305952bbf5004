"""Runs the points of a study, here or on an executor, so that no failure loses the others."""

import os
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass
from typing import Any

from .. import _core
from .._errors import IncompleteWarning, warn
from .._progress import Bar

Point = Mapping[str, Any]

#: So many points are with the executor at a time.
IN_FLIGHT = max(1000, 8 * (os.cpu_count() or 1))


@dataclass(frozen=True)
class Failure:
    reason: str

    @classmethod
    def of(cls, error: BaseException) -> "Failure":
        return cls(f"{type(error).__name__}: {error}")


NOT_RUN = Failure("interrupted")


def _attempt(work: Callable[[Point], Any], point: Point, one_thread: bool) -> Any:
    # An executor's workers already fill the cores. The study has a bar of its own.
    before = _core.set_worker(one_thread, True)
    try:
        return work(point)
    except Exception as error:
        return Failure.of(error)
    finally:
        _core.set_worker(*before)


def run(work: Callable[[Point], Any], points: Sequence[Point], executor: Any, label: str) -> list[Any]:
    """The value of each point, or its Failure. After Ctrl-C it returns what is done."""
    if hasattr(executor, "get_executor"):
        executor = executor.get_executor(pure=False)
    if executor is not None and not hasattr(executor, "submit"):
        raise ValueError(
            f"executor is {executor!r}; give a concurrent.futures executor, a Dask Client or None"
        )
    results: list[Any] = [NOT_RUN] * len(points)
    running: dict[Future[Any], int] = {}
    bar, sent = Bar(label, delay=2), 0
    try:
        while sent < len(points) or running:
            if executor is None:
                results[sent], sent = _attempt(work, points[sent], False), sent + 1
            while executor is not None and sent < len(points) and len(running) < IN_FLIGHT:
                try:
                    running[executor.submit(_attempt, work, points[sent], True)] = sent
                except Exception as error:
                    results[sent] = Failure.of(error)
                sent += 1
            for future in wait(running, 0.2, FIRST_COMPLETED).done:
                results[running[future]] = _outcome(future)
                del running[future]
            bar.show(sent - len(running), len(points))
    except KeyboardInterrupt:
        for future, index in running.items():
            if not future.cancel() and future.done():
                results[index] = _outcome(future)
    finally:
        bar.close()
    return results


def _outcome(future: Future[Any]) -> Any:
    error = None if future.cancelled() else future.exception()
    return NOT_RUN if future.cancelled() else Failure.of(error) if error else future.result()


def report(results: Sequence[Any]) -> None:
    reasons = [result.reason for result in results if isinstance(result, Failure)]
    if reasons:
        warn(
            f"{len(reasons)} of {len(results)} points have no result; the first reason is: {reasons[0]}",
            IncompleteWarning,
        )
