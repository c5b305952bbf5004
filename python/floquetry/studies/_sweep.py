"""A sweep of a structure's parameters, as a labelled dataset."""

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Real, point, whole
from .._errors import TooLargeError
from .._files import optional
from . import _runner
from ._runner import Failure, Point

MAX_POINTS = 1_000_000


def ranges(bounds: Mapping[str, Sequence[float]]) -> tuple[Real, Real]:
    """The lower and upper bounds as arrays."""
    if not isinstance(bounds, Mapping) or not bounds:
        raise ValueError(f"bounds is {bounds!r}; give a dict such as {{'radius': (3 * mm, 4 * mm)}}")
    for name, pair in bounds.items():
        low, high = point(f"bounds[{name!r}]", pair)
        if not -np.inf < low < high < np.inf:
            raise ValueError(f"bounds[{name!r}] is {pair!r}; give a finite (low, high) with low below high")
    lows, highs = np.array(list(bounds.values()), float).T
    return lows, highs


def check_count(count: int) -> int:
    if count > MAX_POINTS:
        raise TooLargeError(
            f"the study has {count:,} points, above the limit of {MAX_POINTS:,}; run it in parts"
        )
    return count


def latin_hypercube(bounds: Mapping[str, Sequence[float]], count: int, *, seed: int = 0) -> dict[str, Real]:
    """``count`` well-spread points within each parameter's (low, high), for the ``sample`` of :func:`sweep`."""
    from scipy.stats import qmc

    low, high = ranges(bounds)
    unit = qmc.LatinHypercube(low.size, seed=whole("seed", seed)).random(check_count(whole("count", count)))
    return dict(zip(bounds, (low + unit * (high - low)).T, strict=True))


def _measure(build: Callable[..., Any], measure: Callable[[Any], Any], point: Point) -> Any:
    """One point as a Dataset."""
    xarray, value = optional("xarray", "xarray"), measure(build(**point))
    if hasattr(value, "to_xarray"):
        value = value.to_xarray()
    if isinstance(value, xarray.Dataset):
        return value
    variables = {}
    for name, entry in (value if isinstance(value, Mapping) else {"value": value}).items():
        if not isinstance(entry, xarray.DataArray):
            if np.asarray(entry).dtype.kind not in "biufc":
                raise ValueError(
                    f"measure returned {entry!r}; return numbers, arrays, a dict of them or xarray data"
                )
            entry = [f"{name}_{axis}" for axis in range(np.ndim(entry))], entry
        variables[name] = entry
    return xarray.Dataset(variables)


def _stack(xarray: Any, results: list[Any]) -> Any:
    """Joins the points along "point". One that does not fit the first becomes a Failure."""
    done = [index for index, result in enumerate(results) if not isinstance(result, Failure)]
    for index in done[1:]:
        first, other = results[done[0]], results[index]
        unlabelled = (dim for dim in first.sizes if dim not in first.indexes)
        if set(other) != set(first) or any(other.sizes.get(dim) != first.sizes[dim] for dim in unlabelled):
            results[index] = Failure(
                f"measure returned {dict(other.sizes)} of {list(other)}, unlike the first point"
            )
    done = [index for index in done if not isinstance(results[index], Failure)]
    if not done:
        return xarray.Dataset()
    options = {"data_vars": "all", "coords": "different", "compat": "equals", "join": "outer"}
    joined = xarray.concat([results[index] for index in done], "point", **options)
    return joined.assign_coords(point=done).reindex(point=range(len(results))).drop_vars("point")


def sweep(
    build: Callable[..., Any],
    measure: Callable[[Any], Any],
    *,
    grid: Mapping[str, ArrayLike] | None = None,
    sample: Mapping[str, ArrayLike] | None = None,
    executor: Any = None,
) -> Any:
    """Run ``measure(build(**parameters))`` at many points, and return an xarray ``Dataset``.

    A point that fails, or that Ctrl-C cut off, holds NaN, with its reason in the variable ``failure``; an
    :class:`IncompleteWarning` says so.

    :param measure: returns a number, an array, a dict of them, xarray data, or a result with ``to_xarray()``.
    :param grid: the values of each parameter. Every combination is run, with one dimension per parameter.
    :param sample: instead, equally long lists, which are run side by side along the dimension ``point``.
    :param executor: a ``concurrent.futures`` executor or a Dask ``Client``, whose workers each solve on one thread.
        By default the points run one after another, each on all threads.
    """
    xarray, given = optional("xarray", "xarray"), sample if grid is None else grid
    if (grid is None) == (sample is None) or not isinstance(given, Mapping) or not given:
        raise ValueError("give either grid or sample, as a dict of values by parameter name")
    values = {name: np.atleast_1d(entries) for name, entries in given.items()}
    shapes = {name: array.shape for name, array in values.items()}
    if any(len(shape) > 1 for shape in shapes.values()) or (grid is None and len(set(shapes.values())) > 1):
        raise ValueError(f"the parameters have shapes {shapes}; give flat lists, equally long for a sample")
    if taken := {"point", "failure"} & set(values):
        raise ValueError(f"a parameter is called {taken.pop()!r}, which the dataset uses itself; rename it")
    sizes = [array.size for array in values.values()]
    check_count(sizes[0] if grid is None else math.prod(sizes))
    lists = [array.tolist() for array in values.values()]
    rows = zip(*lists, strict=True) if grid is None else itertools.product(*lists)
    points = [dict(zip(values, row, strict=True)) for row in rows]
    results = _runner.run(partial(_measure, build, measure), points, executor, "sweep")

    data = _stack(xarray, results)
    # What was measured gives way to a parameter of the same name, such as "frequency".
    data = data.rename(
        {
            name: f"{name}_measured"
            for name in [*values, "failure"]
            if name in data.variables or name in data.dims
        }
    )
    data["failure"] = "point", np.array([r.reason if isinstance(r, Failure) else "" for r in results], str)
    _runner.report(results)
    if grid is None:
        return data.assign_coords({name: ("point", array) for name, array in values.items()})
    places = xarray.DataArray(np.arange(len(points)).reshape(sizes), dims=list(values))
    return data.isel(point=places).assign_coords(values)
