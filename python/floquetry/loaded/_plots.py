"""Plots of states and beams."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from .. import _style
from .._arrays import Real, db
from .._plots import Curve, plot_sweep
from ..screen import Beam, Scattering

if TYPE_CHECKING:
    from matplotlib.axes import Axes

OFF = "0.92"
FLOOR_DB = -40


def plot_states(states: NDArray[np.bool_], ax: Axes | None) -> Axes:
    from matplotlib.colors import ListedColormap
    from matplotlib.ticker import MaxNLocator

    switches, nx, ny = states.shape
    if not switches:
        raise ValueError("the stack has no switches, so there are no states to plot; put a Switch in a Load")
    ax = _style.axes(ax)
    if min(nx, ny) == 1:
        image, labels = (
            states.reshape(switches, -1),
            (f"Cell {'iy' if nx == 1 else 'ix'}", "Switch, from the front"),
        )
    else:
        # One panel for each switch, with an empty column between them.
        panels = np.pad(states.astype(float), ((0, 0), (0, 1), (0, 0)), constant_values=np.nan)
        image, labels = panels.reshape(-1, ny)[:-1].T, ("Cell ix, for each switch from the front", "Cell iy")
    edges = [np.arange(size + 1) - 0.5 for size in image.shape[::-1]]
    colors = ListedColormap([OFF, _style.METAL])
    ax.pcolormesh(
        *edges, image, cmap=colors, vmin=0, vmax=1, edgecolors="white", linewidth=0.5 * (image.size < 3000)
    )
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    if min(nx, ny) > 1 and switches > 1:
        ax.set_xticks((nx + 1) * np.arange(switches) + (nx - 1) / 2, map(str, range(switches)))
    ax.fill([], [], color=_style.METAL, label="on")
    ax.fill([], [], color=OFF, label="off")
    _style.finish(ax, *labels, grid=False)
    ax.legend(fontsize="small", loc="upper left", bbox_to_anchor=(1, 1))
    return ax


def plot_beam(
    result: Scattering, beam: Beam, values: Real, ylabel: str, label: str | None, ax: Axes | None
) -> Axes:
    if np.unique(result.frequency).size != result.frequency.size:
        raise ValueError(
            "the result repeats a frequency; solve one sweep of frequency at one angle to plot it"
        )
    curve = Curve(label or f"order {beam.order}", np.where(beam.propagating, values, np.nan))
    return plot_sweep(ax, _style.frequency_axis(result.frequency), [curve], ylabel, missed=result._missed)


def plot_orders(beams: Sequence[Beam], ax: Axes | None) -> Axes:
    ax, orders = _style.axes(ax), sorted({beam.order for beam in beams})
    for side, label, shift in (("back", "transmitted", -0.2), ("front", "reflected", 0.2)):
        own = [beam for beam in beams if beam.side == side]
        heights = [max(db(np.sqrt(beam.power)).item() - FLOOR_DB, 0) for beam in own]
        if own:
            ax.bar([orders.index(beam.order) + shift for beam in own], heights, 0.4, FLOOR_DB, label=label)
    every = len(orders) // 25 + 1
    ax.set_xticks(range(0, len(orders), every), map(str, orders[::every]), rotation=90 * (len(orders) > 7))
    ax.set_ylim(FLOOR_DB, 0)
    return _style.finish(ax, "Order (m, n)", "Power (dB)")
