"""Plots of scattering results."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _plots
from .._arrays import Real, db
from .._polarization import Polarization, crossed, listed, name_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ._result import Scattering


def _marks(result: Scattering) -> dict[str, Any]:
    sides = range(len(result.ports) // 2)
    lobes: list[Real] = [result._sine(order, side) for order in result.orders[1:] for side in sides]
    return {"lobes": lobes, "missed": result._missed}


def plot_response(result: Scattering, polarization: Any, ax: Axes | None, phase: bool, cross: bool) -> Axes:
    chosen = listed(("TE", "TM") if polarization is None else polarization)
    if np.squeeze(result.frequency).ndim > 1:
        if phase or (polarization is not None and len(chosen) > 1):
            raise ValueError(
                f"the result has shape {result.frequency.shape}; a map shows one polarization in dB"
            )
        return plot_map(result, chosen[0], ax, None, -30, cross)
    axis, names = _plots.along(result._waves.coordinates()), list(map(name_of, chosen))
    alike = np.allclose(result.s[..., ::2, 0], result.s[..., 1::2, 1], rtol=0, atol=1e-4)
    if polarization is None and alike and not cross:
        names = ["TE and TM"]
    kinds, groups = ("reflection", "transmission")[: len(result.ports) // 2], []
    for each, name in zip(chosen, names, strict=False):
        groups.append({f"{of}, {name}": result._response(of, each) for of in kinds})
        if cross:
            other = crossed(each)
            groups.append(
                {f"{of}, {name} into {name_of(other)}": result._response(of, each, other) for of in kinds}
            )
    return _plots.plot_amplitudes(ax, axis, groups, phase=phase, **_marks(result))


def plot_map(
    result: Scattering,
    polarization: Polarization,
    ax: Axes | None,
    of: str | None,
    floor_db: float,
    cross: bool,
) -> Axes:
    x, y = _plots.across(result._waves.coordinates())
    of, into = of or ("transmission" if len(result.ports) == 4 else "reflection"), crossed(polarization)
    level = np.squeeze(db(result._response(of, polarization, into if cross else None)))
    label = f"{name_of(polarization)} {of}" + (f" into {name_of(into)}" if cross else "")
    return _plots.plot_map(ax, x, y, (level, f"{label} (dB)"), (floor_db, 0), **_marks(result))
