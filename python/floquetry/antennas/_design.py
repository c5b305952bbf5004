"""From what the user asks for to each element's cell."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Real, real
from .._errors import NoSolutionError, TooLargeError, ValidityWarning, warn
from .._media import Medium
from .._polarization import Polarization, _checked
from .._units import LIGHT_SPEED
from ..studies._cells import Bounds, Build, Cells, Parameters
from ..studies._splines import size_of, turned
from ..studies._table import CellTable, checked_frequencies
from ..studies._tabulate import checked_tol
from . import _shaping
from ._aperture import Aperture, direction_cosines
from ._choice import Indices, Offers, pencil, phase_range_deg, some_of
from ._feed import Feed, on_xy
from ._mask import GainMask
from ._surface import Surface

MAX_FREQUENCIES = 16
#: So many elements show which parts of a table a design will use.
SCOUTS = 1000
#: The first passes take any cell, on tables of so many tolerances. The later ones are wary of doubtful cells.
ROUGH, ROUGH_PASSES, WARY_PASSES = 5.0, 3, 2
#: A gap in the phases of up to 90° costs at most 0.22 dB.
HARMLESS_GAP_DEG = 90


@dataclass(frozen=True)
class Goal:
    frequencies: Real
    theta_deg: float
    phi_deg: float
    polarization: Polarization
    mask: GainMask | None = None

    @property
    def direction(self) -> Real:
        return direction_cosines(self.theta_deg, self.phi_deg)

    @property
    def frequency(self) -> float:
        return float(self.frequencies[len(self.frequencies) // 2])


def checked_aim(theta_deg: float | None, phi_deg: float | None, mask: GainMask | None) -> tuple[float, float]:
    if theta_deg is None and phi_deg is None and mask is not None:
        aim = complex(*np.round(_shaping.coverage(mask)[0], 12)) + 0
        return math.degrees(math.asin(abs(aim))), float(np.angle(aim, deg=True))
    theta, phi = (
        real(name, 0 if angle is None else angle)
        for name, angle in (("theta_deg", theta_deg), ("phi_deg", phi_deg))
    )
    if not (abs(theta) < 90 and math.isfinite(phi)):
        raise ValueError(f"theta_deg is {theta:g} and phi_deg {phi:g}; aim the beam within 90° of the normal")
    return theta, phi


def design_frequencies(
    frequency: ArrayLike | None, band: Sequence[float] | None, delay_spread: float
) -> Real:
    if (frequency is None) == (band is None):
        raise ValueError(f"frequency is {frequency!r} and band is {band!r}; give exactly one of them")
    if band is not None:
        edges = checked_frequencies("band", band)
        if edges.shape != (2,) or edges[0] >= edges[1]:
            raise ValueError(f"band is {band!r}; give (low, high) in hertz, with low below high")
        # The gain cannot dip between points over which no two ways from the feed drift apart by a quarter turn.
        count = max(5, math.ceil(4 * np.ptp(edges) * delay_spread) + 1 | 1)
        if count > MAX_FREQUENCIES:
            raise TooLargeError(
                f"band is {band!r}, over which the feed's rays drift apart by {np.ptp(edges) * delay_spread:.1f} "
                "wavelengths; give a narrower one, or list the frequencies that matter in frequency"
            )
        return np.linspace(edges[0], edges[1], count)
    assert frequency is not None
    listed = np.unique(checked_frequencies("frequency", frequency))
    if not 0 < len(listed) <= MAX_FREQUENCIES:
        raise ValueError(f"frequency has {len(listed)} values; give 1 to {MAX_FREQUENCIES}, or else a band")
    return listed


def _check_table(table: CellTable, cells: Cells, aperture: Aperture) -> None:
    """Three of its cells are solved again, since a file cannot tell that ``build`` has changed."""
    grid = table._grid
    if aperture.theta_deg.max() > grid.axes[-2].nodes[-1] + 1e-9:
        raise ValueError(
            f"table ends at θ = {grid.axes[-2].nodes[-1]:.4g}°, but the feed lights elements at up to "
            f"{aperture.theta_deg.max():.4g}°; solve it with a larger max_theta_deg"
        )
    for share in (0.2, 0.5, 0.8):
        node = tuple(int(share * count) for count in grid.solver_error.shape)
        *at, frequency, theta, phi = (axis.nodes[i] for axis, i in zip(grid.axes, node, strict=True))
        result = cells.stack(at).scatter(
            frequency, theta, phi, states=cells.states(at), tol=max(table.tol, 1e-3)
        )
        gap = size_of(turned(result.s, phi) - grid.s[node]) if result.s.shape == grid.s[node].shape else 2.0
        if (
            gap > 2 * (result.error_estimate + grid.solver_error[node]) + table.tol
            or table.lattice != aperture.lattice
        ):
            raise ValueError(
                f"table is of another cell: at {cells.parameters.describe(at)} its S is {gap:.2g} from that of build, "
                f"on {table.lattice!r}; solve it again"
            )


def surface_of(
    build: Build,
    bounds: Bounds | None,
    choices: Any,
    table: CellTable | None,
    outline: Any,
    feed: Feed,
    tol: float | None,
    through: bool,
) -> Surface:
    if not isinstance(table, CellTable | None):
        raise ValueError(f"table is {repr(table)[:200]}; give a CellTable, as from CellTable.load(path)")
    if table is not None and bounds is None and choices is None:
        own = table._parameters
        bounds = (
            (dict(zip(own.names, own.bounds, strict=True)) if own.names else own.bounds[0])
            if own.bounds
            else None
        )
        choices = own.choices or None
    cells = Cells(build, Parameters.of(build, bounds, choices))
    if table is not None:
        ours, its = (
            (own.names, own.bounds, len(own.choices)) for own in (cells.parameters, table._parameters)
        )
        if ours != its:
            raise ValueError(
                f"table is for {table._parameters.bounds or table._parameters.choices!r}, which differs from bounds "
                "or choices; leave those out"
            )
    typical = cells.typical()
    if through and typical._grounded:
        raise ValueError(
            "the cell ends in Ground(), so nothing passes it; take that away, or design a Reflectarray"
        )
    if typical.front != Medium() or (through and typical.back != Medium()):
        raise ValueError(
            f"the cell lies between {typical.front!r} and {typical.back!r}, but feed and beam are in air; make that "
            "medium a Layer"
        )
    aperture = Aperture.of(typical.lattice, outline, feed, through)
    tol = checked_tol((1e-2 if table is None else table.tol) if tol is None else tol)
    if table is not None:
        _check_table(table, cells, aperture)
    return Surface(cells, typical, aperture, tol, None if table is None else table._grid)


def _paths(surface: Surface, goal: Goal, rows: Indices) -> Any:
    aperture, direction = surface.aperture, goal.direction
    return np.array(
        [aperture.element_field(f, direction) * aperture.path(f, direction)[rows] for f in goal.frequencies]
    )


def _scout(surface: Surface, goal: Goal, *, wary: bool) -> tuple[Real, Indices, float]:
    """A pencil beam from some of the elements: their cells, which they are, and their worst field."""
    rows = some_of(len(surface.aperture.positions), SCOUTS)
    offers, paths = (
        surface.offers(goal.frequencies, on_xy(goal.polarization), rows, wary=wary),
        _paths(surface, goal, rows),
    )
    chosen = pencil(offers, paths)
    return offers.cells[chosen], rows, float(np.abs(offers.fields(paths, chosen)).min())


def beam_polarization(
    surface: Surface, frequency: float, aim: tuple[float, float], given: Polarization | None
) -> Polarization:
    """The one given; or else that which a plain sheet would send out, unless the cells do better in the other."""
    if given is not None:
        return _checked(given)
    x, y = surface.aperture.feed_polarization(frequency)
    spin, pair = 2 * (x * y.conjugate()).imag, list[Polarization]()
    if abs(spin) > 0.7 * (abs(x) ** 2 + abs(y) ** 2):
        pair += ["RHCP", "LHCP"] if spin > 0 else ["LHCP", "RHCP"]
    else:
        tilt = round(math.degrees(math.atan2(2 * (x * y.conjugate()).real, abs(x) ** 2 - abs(y) ** 2)) / 2, 6)
        pair += [{0.0: "x", 90.0: "y"}.get(angle % 180, angle) for angle in (tilt, tilt + 90)]
    plain, other = (_scout(surface, Goal(np.array([frequency]), *aim, own), wary=False)[2] for own in pair)
    return pair[int(other > 1.05 * plain)]


def _warn_of_range(surface: Surface, goal: Goal, offers: Offers, paths: Any, chosen: Indices) -> None:
    reached, count = phase_range_deg(offers), len(surface.cells.parameters.choices)
    # So many states leave a gap of 360°/count at best.
    wanted = 360 - max(HARMLESS_GAP_DEG, 360 / count + 45 if count > 1 else 0)
    waves = (paths * offers.taken(chosen))[len(paths) // 2]
    loss = -20 * np.log10(max(abs(waves.sum()) / np.abs(waves).sum(), 1e-10))
    if reached < wanted and loss > 0.1:
        warn(
            f"the cell's phase range is only {reached:.0f}° in {goal.polarization!r} at {goal.frequency:.6g} Hz, and "
            f"phase errors cost {loss:.2f} dB of gain; give other {'choices' if count else 'bounds'}, or a cell "
            f"that covers {wanted:.0f}° or more",
            ValidityWarning,
        )


def choose(surface: Surface, goal: Goal, executor: Any) -> Real:
    """The coordinates of each element's cell."""
    for frequency in goal.frequencies:
        single = Goal(np.array([frequency]), goal.theta_deg, goal.phi_deg, goal.polarization)
        for _ in range(ROUGH_PASSES):
            cells, rows, _ = _scout(surface, single, wary=False)
            if not surface.refine(single.frequencies, cells, executor, rows, ROUGH):
                break
    for _ in range(WARY_PASSES):
        cells, rows, _ = _scout(surface, goal, wary=True)
        if not surface.refine(goal.frequencies, cells, executor, rows):
            break
    rows = np.arange(len(surface.aperture.positions))
    offers, paths = (
        surface.offers(goal.frequencies, on_xy(goal.polarization), rows),
        _paths(surface, goal, rows),
    )
    chosen = pencil(offers, paths)
    if (kept := np.abs(offers.taken(chosen)).sum() / offers.incident.sum()) < 1e-6:
        raise NoSolutionError(
            f"the cells send out {kept**2:.1g} of the feed's wave in the polarization {goal.polarization!r}; give "
            "another, or check the cell"
        )
    _warn_of_range(surface, goal, offers, paths, chosen)
    if (share := surface.aperture.lobe_share(goal.frequencies[-1], goal.direction)) < 1:
        period = (
            max(surface.typical.lattice.a, surface.typical.lattice.b) * goal.frequencies[-1] / LIGHT_SPEED
        )
        warn(
            f"with a period of {period:.2f} wavelengths, a beam at θ = {goal.theta_deg:g}° has grating lobes, which "
            f"take roughly {1 - share:.0%} of its power; use a finer lattice",
            ValidityWarning,
        )
    if goal.mask is not None:
        chosen = _shaping.shaped(offers, surface.aperture, goal.frequencies, goal.mask)
    return np.asarray(offers.cells[chosen])
