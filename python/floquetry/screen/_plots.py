"""Plots of scattering results."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from .. import _style
from .._arrays import Complex, Real, db, phase_deg
from ._export import varying_axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ._result import Scattering

ANGLES = {"theta_deg": "θ", "phi_deg": "φ", "phase1_deg": "ψ₁", "phase2_deg": "ψ₂"}


def _axis(name: str, values: Real) -> tuple[Real, str]:
    return _style.frequency_axis(values) if name == "frequency" else (values, f"{ANGLES[name]} (°)")


def _lobe_margin(result: Scattering) -> Real:
    """Above zero where a grating lobe propagates, on either side."""
    sines = [
        result._sine(order, side) for order in result.orders[1:] for side in range(len(result.ports) // 2)
    ]
    return np.asarray(1 - np.min(sines, axis=0)) if sines else np.full(result.frequency.shape, -1.0)


def _onsets(result: Scattering, x: Real, rising: NDArray[np.intp]) -> list[float]:
    """Where along a sweep any order passes through grazing."""
    found = set()
    for order in result.orders[1:]:
        for side in range(len(result.ports) // 2):
            excess = result._sine(order, side).ravel()[rising] - 1
            for i in np.flatnonzero((excess[:-1] < 0) != (excess[1:] < 0)):
                found.add(round(float(x[i] + (x[i + 1] - x[i]) * excess[i] / (excess[i] - excess[i + 1])), 9))
    return sorted(found)


def draw_curves(ax: Axes, x: Real, curves: dict[str, Complex], phase: bool, color: Any = None) -> None:
    """The first curve solid and the second dashed, in dB or degrees."""
    for (label, values), style in zip(curves.items(), ("-", "--"), strict=False):
        y = phase_deg(values, unwrap=True) if phase else db(values)
        (line,) = ax.plot(x, y, style, color=color, label=label, marker="o" if x.size == 1 else None)
        color = line.get_color()
    if not phase:
        lowest = min(np.min(np.asarray(line.get_ydata()), initial=0) for line in ax.get_lines())
        floor = max(-50, min(1.05 * lowest, -1))
        ax.set_ylim(floor, -0.03 * floor)


def plot_response(
    result: Scattering, polarization: str | Sequence[str] | None, ax: Axes | None, phase: bool
) -> Axes:
    if np.squeeze(result.frequency).ndim > 1:
        if phase or not isinstance(polarization, str | None):
            raise ValueError(
                f"the result has shape {result.frequency.shape}; a map shows one polarization in dB"
            )
        return plot_map(result, polarization or "TE", ax, None, -30)
    coordinates = result._coordinates()
    swept = next((name for name, values in coordinates.items() if varying_axes(values)), "frequency")
    x, xlabel = _axis(swept, coordinates[swept].ravel())
    rising = np.argsort(x)
    names = {
        name: name
        for name in ([polarization] if isinstance(polarization, str) else polarization or ("TE", "TM"))
    }
    if polarization is None and np.allclose(result.s[..., ::2, 0], result.s[..., 1::2, 1], rtol=0, atol=1e-4):
        names = {"TE": "TE and TM"}
    kinds = ("reflection", "transmission")[: len(result.ports) // 2]
    curves = [
        {f"{of}, {names[name]}": result._response(of, name).ravel()[rising] for of in kinds} for name in names
    ]
    ax = _style.axes(ax)
    for pair in curves:
        draw_curves(ax, x[rising], pair, phase)
    for index, onset in enumerate(_onsets(result, x[rising], rising)):
        ax.axvline(onset, color="0.4", linestyle=":", label=None if index else "grating-lobe onset")
    return _style.finish(ax, xlabel, "Phase (°)" if phase else "Magnitude (dB)")


def plot_map(result: Scattering, polarization: str, ax: Axes | None, of: str | None, floor_db: float) -> Axes:
    grids = {name: np.squeeze(values) for name, values in result._coordinates().items()}
    along = [next((name for name in grids if varying_axes(grids[name]) == [axis]), None) for axis in (0, 1)]
    if grids["frequency"].ndim != 2 or None in along:
        raise ValueError(
            f"the result has shape {result.frequency.shape}, but a map needs a grid of two quantities, "
            "as from scatter(frequency[:, None], theta_deg)"
        )
    of = of or ("transmission" if len(result.ports) == 4 else "reflection")
    across, up = (name for name in grids if name in along)
    rising = np.ix_(np.argsort(grids[str(along[0])][:, 0]), np.argsort(grids[str(along[1])][0]))
    (x, xlabel), (y, ylabel) = _axis(across, grids[across][rising]), _axis(up, grids[up][rising])
    level = np.squeeze(db(result._response(of, polarization)))[rising]
    ax = _style.axes(ax)
    image = ax.pcolormesh(x, y, level, vmin=floor_db, vmax=0, cmap=_style.MAGNITUDE_MAP, shading="nearest")
    _style.colorbar(ax, image, f"{polarization} {of} (dB)")
    margin = np.squeeze(_lobe_margin(result))[rising]
    if margin.min() < 0 < margin.max():
        ax.contour(x, y, margin, [0], colors="red", linestyles=":")
        ax.plot([], [], "r:", label="grating-lobe onset")
    return _style.finish(ax, xlabel, ylabel, grid=False)
