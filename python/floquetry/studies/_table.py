"""A cell's response over its parameters, frequency and both angles."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Complex, Real, broadcast, phase_deg, real, real_array, whole
from .._files import PathLike, optional
from .._lattice import Lattice
from .._plots import Curve, plot_sweep
from .._polarization import Polarization, jones, name_of
from .._units import frequency_unit
from .._values import Result
from ..screen._result import PORTS
from ._cells import Bounds, Build, Cells, Parameters
from ._checkpoint import Checkpoint
from ._datasets import load_dataset, save_dataset
from ._splines import Axis, Grid, turned
from ._sweep import _labels
from ._tabulate import MAX_POINTS, Tabulator, checked_tol

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FORMAT = "floquetry cell table 1"
WAVE = "frequency", "theta_deg", "phi_deg"
MAX_THETA_DEG = 85


def checked_frequencies(name: str, given: ArrayLike) -> Real:
    frequency = real_array(name, given)
    if not np.all((frequency >= 1e3) & (frequency < np.inf)):
        raise ValueError(f"{name} is {repr(given)[:200]}; give hertz, from 1e3, as in 32 * GHz")
    return frequency


@dataclass(frozen=True, eq=False, repr=False)
class CellTable(Result):
    """The specular S of a family of cells, interpolated over their parameters, frequency, θ and φ.

    Make one with :meth:`solve` or :meth:`load`. In its methods, ``value`` is what ``build`` takes: numbers, a dict of
    them by name, or one of the choices. Numbers broadcast with the frequency and the angles.
    """

    #: That of every cell.
    lattice: Lattice
    #: The tolerance that it was refined to.
    tol: float
    _parameters: Parameters
    _grid: Grid

    @classmethod
    def solve(
        cls,
        build: Build,
        bounds: Bounds | None = None,
        *,
        choices: Iterable[Any] | None = None,
        frequency: ArrayLike,
        max_theta_deg: float = 45,
        tol: float = 1e-2,
        max_points: int = MAX_POINTS,
        executor: Any = None,
        checkpoint: PathLike | None = None,
    ) -> CellTable:
        """Solve cells on a grid whose steps are halved until its interpolation meets ``tol`` everywhere.

        :param build: returns the cell's :class:`Stack` for a value. Or it is a ``Stack`` with switches.
        :param bounds: the (low, high) of ``build(value)``, or a dict of up to three for ``build(**values)``.
        :param choices: instead, the only values that there are. For a ``Stack`` they are states, each with a boolean
            for each switch; by default all.
        :param frequency: one, or a band (low, high), in hertz.
        :param max_theta_deg: the table runs from 0 to this θ, at every φ.
        :param tol: bounds the error of every entry of S, the solver's included. If ``max_points`` do not reach it, a
            :class:`ConvergenceWarning` says where.
        :param executor: with ``checkpoint``, as for :func:`sweep`.
        """
        cells, band = (
            Cells(build, Parameters.of(build, bounds, choices)),
            checked_frequencies("frequency", frequency),
        )
        if not band.size:
            raise ValueError("frequency is empty; give one, or a band (low, high)")
        if not 0 <= real("max_theta_deg", max_theta_deg) <= MAX_THETA_DEG:
            raise ValueError(f"max_theta_deg is {max_theta_deg}; give an angle from 0 to {MAX_THETA_DEG}")
        tol, own = checked_tol(tol), cells.parameters
        study = {"study": "table", "tol": tol, "list of values": repr(own.choices or own.labels)}
        tabulator = Tabulator(
            cells,
            cells.typical(),
            tol,
            executor,
            whole("max_points", max_points, 1),
            Checkpoint(checkpoint, study),
        )
        grid = tabulator.refine(tabulator.start(band.min(), band.max(), float(max_theta_deg)))
        if grid.error.max() > tol:
            tabulator.warn_of(grid, f"the estimated error is up to {grid.error.max():.2g}")
        return cls(tabulator.typical.lattice, tol, own, grid)

    def __repr__(self) -> str:
        band = self._grid.axes[-3].nodes[[0, -1]]
        unit, name = frequency_unit(band[-1])
        span = " to ".join(dict.fromkeys(f"{end / unit:g}" for end in band))
        return (
            f"<CellTable: {' × '.join(map(str, self._grid.solver_error.shape))} points, {span} {name}, θ to "
            f"{self._grid.axes[-2].nodes[-1]:.3g}°, error {self.error_estimate:.1g}>"
        )

    @property
    def error_estimate(self) -> float:
        """The estimated error of S at the worst place; see :meth:`error_at`."""
        return float(self._grid.error.max())

    def _place(self, value: Any, *wave: ArrayLike) -> list[Real]:
        given = self._parameters.coordinates(value) | dict(zip(WAVE, wave, strict=True))
        *place, theta, phi = broadcast(**given)
        if not np.isfinite(phi).all():
            raise ValueError(f"phi_deg is {repr(wave[2])[:200]}; give finite angles")
        place = [*place, np.abs(theta), (phi + 180 * (theta < 0)) % 360]
        for name, x, axis in zip(given, place[:-1], self._grid.axes, strict=False):
            low, high = axis.nodes[[0, -1]]
            slack = 1e-12 * max(abs(low), abs(high))
            if (beyond := ~((x >= low - slack) & (x <= high + slack))).any():
                raise ValueError(
                    f"{name} is {x[beyond][0]:.9g}, but the table runs from {low:.9g} to {high:.9g}; solve a wider one"
                )
        return place

    def s(
        self, value: Any, frequency: ArrayLike, theta_deg: ArrayLike = 0, phi_deg: ArrayLike = 0
    ) -> Complex:
        """S [..., out, in], with the ports of :meth:`Stack.scatter`."""
        place = self._place(value, frequency, theta_deg, phi_deg)
        return turned(self._grid(*place), place[-1])

    def error_at(
        self, value: Any, frequency: ArrayLike, theta_deg: ArrayLike = 0, phi_deg: ArrayLike = 0
    ) -> Real:
        """The estimated error of :meth:`s` there."""
        return np.asarray(
            self._grid.error[self._grid.boxes_of(*self._place(value, frequency, theta_deg, phi_deg))]
        )

    def plot(
        self,
        polarization: Polarization = "TE",
        ax: Axes | None = None,
        *,
        frequency: float | None = None,
        phi_deg: float = 0,
    ) -> Axes:
        """Plot the phase against the only parameter, at four θ: that of the transmission, unless the cell is grounded.

        By default the ``frequency`` is the middle of the band.
        """
        if len(self._parameters.bounds) != 1:
            raise ValueError(
                "the table has choices or several parameters, but this plot needs one; plot its s"
            )
        nodes, band, theta = (axis.nodes for axis in self._grid.axes[:3])
        values = np.linspace(nodes[:-1], nodes[1:], 8).T.ravel()
        frequency = (band[0] + band[-1]) / 2 if frequency is None else real("frequency", frequency)
        given = dict.fromkeys(self._parameters.names, values) or values
        through, phi, curves = self._grid.s.shape[-1] == 4, np.radians(real("phi_deg", phi_deg)), []
        sent, received = (jones(polarization, phi, forward=forward) for forward in (True, through))
        for angle in np.unique(np.linspace(0, theta[-1], 4)):
            wave = self.s(given, frequency, angle, phi_deg)[:, -2:, :2] @ sent @ received.conj()
            curves.append(Curve(f"θ = {angle:.3g}°", phase_deg(wave)))
        label = f"{name_of(polarization)} {'transmission' if through else 'reflection'} phase (°)"
        return plot_sweep(ax, (values, self._parameters.labels[0]), curves, label, unwrap=True)

    def to_xarray(self) -> Any:
        """An xarray ``Dataset`` of S and of the solver's error at the grid's points."""
        own, grid = self._parameters, self._grid
        dims, ports = [*own.labels, *WAVE], list(PORTS[: grid.s.shape[-1]])
        labels: dict[str, Any] = {name: axis.nodes for name, axis in zip(dims, grid.axes, strict=True)}
        if own.choices:
            labels["value"] = ("value", _labels(list(own.choices)))
        variables = {
            "s": ([*dims, "port_out", "port_in"], turned(grid.s, grid.axes[-1].nodes)),
            "solver_error": (dims, grid.solver_error.copy()),
        }
        lattice = self.lattice
        attrs = {
            "format": FORMAT,
            "tol": self.tol,
            "lattice": [lattice.a, lattice.b, lattice.angle_deg, lattice.rotation_deg],
            "parameters": "choices" if own.choices else "named" if own.names else "one",
            "switches": own.switches,
        }
        return optional("xarray", "xarray").Dataset(
            variables, labels | {"port_out": ports, "port_in": ports}, attrs
        )

    def save(self, path: PathLike) -> Path:
        """Write :meth:`to_xarray` as netCDF-4, and return the path."""
        return save_dataset(self, path)

    @classmethod
    def load(cls, path: PathLike) -> CellTable:
        """Read what :meth:`save` wrote."""
        data = load_dataset(path)
        try:
            if data.attrs["format"] != FORMAT:
                raise KeyError("format")
            *labels, _, _, _ = dims = data.solver_error.dims
            kind, (*periods, rotation) = data.attrs["parameters"], data.attrs["lattice"]
            nodes = [data[name].values for name in dims]
            if kind == "choices":
                own = Parameters(choices=tuple(nodes[0].tolist()), switches=int(data.attrs["switches"]))
                axes = own.first_axes()
            else:
                bounds = tuple((float(x[0]), float(x[-1])) for x in nodes[:-3])
                own, axes = (
                    Parameters(tuple(labels) * (kind == "named"), bounds),
                    [Axis(x, "smooth") for x in nodes[:-3]],
                )
            axes += [
                *(Axis(x, "smooth" if len(x) > 1 else "listed") for x in nodes[-3:-1]),
                Axis(nodes[-1], "periodic"),
            ]
            s = data.s.transpose(*dims, "port_out", "port_in").values
            grid = Grid(tuple(axes), turned(s, nodes[-1]), data.solver_error.values)
            if not np.isfinite(grid.error).all():
                raise KeyError("s")
            return cls(Lattice(*periods, rotation_deg=rotation), float(data.attrs["tol"]), own, grid)
        except (KeyError, AttributeError, ValueError):
            raise ValueError(
                f"{path} is no whole cell table; give a file that CellTable.save wrote"
            ) from None
