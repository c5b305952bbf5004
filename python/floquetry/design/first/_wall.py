"""A band-pass wall of patches and meshes, in which no sheet resonates by itself.

Each sheet of patches is the capacitor of a resonator, and each mesh with the boards on either side is the inductive
coupling between two (Al-Joumayly and Behdad, IEEE Trans. Antennas Propag., 2010). Susceptances and reactances are
those at the centre, over the admittance or the impedance of free space.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ..._common._arrays import Complex, Real, db, whole
from ..._common._errors import NoSolutionError, ValidityWarning, warn
from ..._common._units import LIGHT_SPEED, mm
from ...results._scattering import Scattering
from ...structure._lattice import Lattice
from ...structure._media import Item, Layer, Medium
from ...structure._shapes import Rectangle
from ...structure._sheets import Apertures, Patches
from ...structure._stack import Stack
from .._optimize import optimize
from .._sensitivity import sensitivity
from .._specification import Mask
from ._design import FirstDesign, as_medium, largest_angle, positive, share_for

#: The prototype's ripple is this share of the loss that is allowed. The rest is for the laminate and the angles.
RIPPLE_SHARE = 0.3
#: The wall must reject the second where its circuit rejects the first.
CIRCUIT_REJECTION_DB, REJECTION_DB = 13.0, 10.0
#: The board under the patches of a first-order wall, in radians of free space.
THIN_BOARD = 0.08
#: The periods that are tried, in wavelengths. The largest is less at oblique incidence.
LEAST_PERIOD, LARGEST_PERIOD = 0.1, 0.45
#: The polish may change a size by this factor either way.
FREEDOM = 2.5


@dataclass(frozen=True)
class Wall:
    """Builds a wall from ``period``, ``gap_1`` …, ``mesh_1`` … and ``board_1`` …, which count from the outside.

    A gap lies between two patches. A mesh's strips are that share of the period wide. A wall of an order above 1 is
    symmetric about its middle.
    """

    order: int
    laminate: Medium

    def names(self) -> list[str]:
        """Those of its items, from the front."""
        names = ["gap_1", "board_1", "mesh_1", "board_2", "gap_2", "board_3", "mesh_2"]
        if self.order == 1:
            return names[:3]
        half = names[: 2 * self.order - 1]
        return half + half[-2::-1]

    def __call__(self, period: float, **sizes: float) -> Stack:
        def item(name: str) -> Item:
            if name.startswith("board"):
                return Layer(
                    sizes[name], self.laminate.eps_r, self.laminate.tan_delta, mu_r=self.laminate.mu_r
                )
            if name.startswith("gap"):
                return Patches(Rectangle(period - sizes[name], period - sizes[name]))
            return Apertures(Rectangle(period * (1 - sizes[name]), period * (1 - sizes[name])))

        return Stack(Lattice(period, period), [item(name) for name in self.names()])


def _chebyshev(order: int, ripple_db: float) -> Real:
    """The element values g₁ … gₙ of the low-pass prototype."""
    gamma = np.sinh(-np.log(np.tanh(ripple_db / 17.37)) / (2 * order))
    a = np.sin((2 * np.arange(order) + 1) * np.pi / (2 * order))
    values = [2 * a[0] / gamma]
    for k in range(1, order):
        values.append(4 * a[k - 1] * a[k] / ((gamma**2 + np.sin(k * np.pi / order) ** 2) * values[-1]))
    return np.array(values)


def _circuit(order: int, bandwidth: float, ripple_db: float, eps_r: float) -> list[float]:
    """For each item in turn: the susceptance of patches, the length k₀h of a board, or the reactance of a mesh."""
    g = _chebyshev(order, ripple_db)
    # The outer resonators set the external Q. The inner ones are free, and as large as their gaps allow.
    resonators = np.full(order, g[0] / bandwidth)
    resonators[1:-1] *= 2 * eps_r / (eps_r + 1)
    if order == 1:
        return [resonators[0] - THIN_BOARD * eps_r / 2, THIN_BOARD, 1 / resonators[0] - THIN_BOARD]
    inverters = bandwidth * np.sqrt(resonators[:-1] * resonators[1:] / (g[:-1] * g[1:]))
    # What the inverters leave of each resonator's inductive susceptance, for each side that it has a neighbour on.
    neighbours = np.convolve(np.ones(order - 1), [1, 1])
    shunts = (resonators - np.convolve(inverters, [1, 1])) / neighbours
    values = [resonators[0]]
    for before, inverter, after, resonator in zip(
        shunts, inverters, shunts[1:], resonators[1:], strict=False
    ):
        # From the Π of three inductors to the T of a board, a mesh and a board.
        first, mesh, second = np.array([after, inverter, before]) / (
            before * after + inverter * (before + after)
        )
        values[-1] -= first * eps_r / 2
        values += [first, mesh, second, resonator - second * eps_r / 2]
    return values


def _transfer(names: Sequence[str], values: Sequence[float], eps_r: float, ratio: Real) -> Complex:
    """The circuit's [frequency, (1/S21, S11/S21)], at some frequencies over the centre."""
    index, voltage, current = np.sqrt(eps_r), np.ones_like(ratio, complex), np.ones_like(ratio, complex)
    for name, value in zip(names[::-1], values[::-1], strict=True):
        if name.startswith("board"):
            cos, sin = np.cos(value * index * ratio), 1j * np.sin(value * index * ratio)
            voltage, current = cos * voltage + sin / index * current, sin * index * voltage + cos * current
        else:
            current = current + voltage * (
                1j * value * ratio if name.startswith("gap") else 1 / (1j * value * ratio)
            )
    return np.asarray(np.column_stack([voltage + current, voltage - current]) / 2)


def _rejected(names: Sequence[str], values: Sequence[float], eps_r: float) -> list[float]:
    """The frequencies below and above the band, over the centre, at which the circuit starts to reject enough."""
    ratio = np.geomspace(0.1, 3, 600)
    rejected = ratio[db(_transfer(names, values, eps_r, ratio)[:, 0]) > CIRCUIT_REJECTION_DB]
    return [*rejected[rejected < 1][-1:], *rejected[rejected > 1][:1]]


def _matched(
    wall: Wall,
    start: dict[str, float],
    bounds: dict[str, tuple[float, float]],
    frequency: Real,
    wanted: Complex,
) -> dict[str, float]:
    """The sizes at which the wall itself has the transfer that is ``wanted``. Close sheets break the averaged laws.

    That transfer is linear in each element, so least squares on it finds its way from far off, as on S it would not.
    """
    from scipy.optimize import least_squares

    names = [name for name in start if name != "period"]
    weights = 1 / (np.abs(wanted[:, :1]) + 3)

    def misfit(result: Scattering) -> Real:
        transfer = np.column_stack([np.ones(frequency.size), result.s[:, 0, 0]]) / result.s[:, 2, :1]
        return np.ravel((transfer - wanted) * weights).view(float)

    def sizes(logarithms: Real) -> dict[str, float]:
        return dict(zip(names, np.exp(logarithms).tolist(), strict=True))

    build = partial(wall, start["period"])

    def slopes(logarithms: Real) -> Real:
        found = sensitivity(build, sizes(logarithms), frequency, level=1).derivative(misfit)
        return np.asarray(np.column_stack(list(found.values())) * np.exp(logarithms))

    found = least_squares(
        lambda logarithms: misfit(build(**sizes(logarithms)).scatter(frequency, level=1)),
        np.log([start[name] for name in names]),
        slopes,
        np.log([bounds[name] for name in names]).T,
        ftol=3e-2,
        max_nfev=12,
    )
    return start | sizes(found.x)


def _bounds(
    start: dict[str, float], longest: float, min_trace: float, min_gap: float
) -> dict[str, tuple[float, float]]:
    shortest = 0.7 * start["period"]
    bounds = {name: (size / FREEDOM, size * FREEDOM) for name, size in start.items()}
    bounds["period"] = shortest, min(1.4 * start["period"], longest)
    # These act only through their logarithms, and so need more room.
    for name in (name for name in bounds if name.startswith(("gap", "mesh"))):
        least, most = (min_gap, 0.8 * shortest) if name.startswith("gap") else (min_trace / shortest, 0.9)
        bounds[name] = (
            min(max(bounds[name][0] / FREEDOM, least), most / 2),
            min(bounds[name][1] * FREEDOM, most),
        )
    return bounds


def _within(sizes: dict[str, float], bounds: dict[str, tuple[float, float]]) -> dict[str, float]:
    return {name: float(np.clip(size, *bounds[name])) for name, size in sizes.items()}


def _sizes(
    names: Sequence[str], values: Sequence[float], period: float, k0: float, eps_r: float
) -> dict[str, float]:
    """From the averaged laws of Luukkonen and others (2008): B = (2 k₀ p ε/π) ln csc and X = (k₀ p/2π) ln csc."""
    sizes = {}
    for name, value in zip(names, values, strict=True):
        if name.startswith("gap"):
            around = (eps_r + 1) / 2 if name == "gap_1" else eps_r
            sizes[name] = period * share_for(value * np.pi / (2 * k0 * period * around))
        else:
            sizes[name] = (
                value / k0 if name.startswith("board") else share_for(value * 2 * np.pi / (k0 * period))
            )
    return sizes


def _room(sizes: dict[str, float], period: float, min_trace: float, min_gap: float) -> float:
    """The least ratio of a gap or a strip to its rule."""
    gaps = [size / min_gap for name, size in sizes.items() if name.startswith("gap")]
    return min(gaps + [size * period / min_trace for name, size in sizes.items() if name.startswith("mesh")])


def design_band_pass(
    center: float,
    bandwidth: float,
    laminate: Medium | float,
    *,
    order: int = 2,
    max_theta_deg: float = 0,
    max_loss_db: float = 1.0,
    min_trace: float = 0.1 * mm,
    min_gap: float = 0.1 * mm,
    thicknesses: Sequence[float] | None = None,
    max_evaluations: int = 120,
    **search: Any,
) -> FirstDesign:
    """A band-pass wall of order 1 to 4, of square patches and meshes on boards of one laminate.

    It loses at most ``max_loss_db`` over the band, in both polarisations, at normal incidence and at the largest angle.
    At normal incidence it rejects 10 dB where its Chebyshev prototype rejects 13. A :class:`NoSolutionError` gives the
    limit of a bandwidth that such a wall cannot have, and a :class:`ValidityWarning` what the polish has not reached.

    :param center: with ``bandwidth``, in hertz.
    :param laminate: a :class:`Medium`, or just its ε_r.
    :param thicknesses: those that the laminate comes in; by default any.
    :param search: further arguments for :func:`optimize`, such as ``seed``, ``tol`` and ``executor``.
    """
    center, bandwidth = positive("center", center, "hertz"), positive("bandwidth", bandwidth, "hertz")
    if not 1e-3 < bandwidth / center < 1:
        raise ValueError(f"bandwidth is {bandwidth:g}; give it in hertz, below the center of {center:g}")
    if not 1 <= (order := whole("order", order, 1)) <= 4:
        raise ValueError(f"order is {order}; give 1, 2, 3 or 4")
    loss_db, theta = positive("max_loss_db", max_loss_db, "the loss in dB"), largest_angle(max_theta_deg)
    rules = positive("min_trace", min_trace, "metres"), positive("min_gap", min_gap, "metres")
    (medium, eps_r), k0 = as_medium("laminate", laminate, center), 2 * np.pi * center / LIGHT_SPEED
    given = [] if thicknesses is None else np.ravel(thicknesses).tolist()
    stock = sorted(positive("a thickness", own, "metres") for own in given)
    wall, sine = Wall(order, medium), np.sin(np.radians(theta))
    names, periods = (
        wall.names(),
        np.linspace(LEAST_PERIOD, LARGEST_PERIOD / (1 + sine / 2), 30) * 2 * np.pi / k0,
    )

    def drafted(share: float) -> tuple[list[float], dict[str, float]] | None:
        """The circuit for a relative bandwidth, and the sizes on the smallest period that leaves the polish room."""
        # A TE wave sees the band narrowed by cos θ.
        values = _circuit(order, share / np.cos(np.radians(theta)), RIPPLE_SHARE * min(loss_db, 3), eps_r)
        if min(values) <= 0:
            return None
        drafts = [
            {"period": period} | _sizes(names, values, period, k0, eps_r) for period in periods.tolist()
        ]
        room = [min(_room(draft, draft["period"], *rules), 2) for draft in drafts]
        return (values, drafts[int(np.argmax(room))]) if max(room) >= 1 else None

    if (draft := drafted(bandwidth / center)) is None:
        reach = [share * center for share in np.geomspace(0.01, 1, 100).tolist() if drafted(share)]
        can = f"one from about {reach[0]:.2g} to {reach[-1]:.2g} Hz" if reach else "none"
        raise NoSolutionError(
            f"bandwidth is {bandwidth:g} Hz, but a wall of order {order} can have {can} with these angles, traces and "
            "gaps. A narrower band needs finer gaps or a denser laminate, and a wider one a lower eps_r"
        )
    values, start = draft
    bounds, rejected = _bounds(start, 1.05 * periods[-1], *rules), _rejected(names, values, eps_r)
    ratio = np.linspace(rejected[0], min(rejected[-1], 1.5) if rejected[-1] > 1 else 1.5, 2 * order + 5)
    start = _matched(
        wall, _within(start, bounds), bounds, ratio * center, _transfer(names, values, eps_r, ratio)
    )
    boards = [name for name in bounds if name.startswith("board") and stock]
    bounds |= {name: (stock[0], stock[-1] * (1 + 1e-9)) for name in boards}
    band = center - bandwidth / 2, center + bandwidth / 2
    masks = [Mask(band, min_db=-loss_db, theta_deg=sorted({0, theta}), points=2 * order + 3)]
    for edge in rejected:
        # Above the band, a grating lobe would pass for rejection.
        if edge * center * bounds["period"][1] < 0.9 * LIGHT_SPEED:
            masks.append(Mask((edge * center, edge * center), max_db=-REJECTION_DB, polarization="TE"))
    best = optimize(
        wall,
        bounds,
        masks,
        start=_within(start, bounds | dict.fromkeys(boards, (min(stock, default=0), max(stock, default=0)))),
        catalogue=dict.fromkeys(boards, stock),
        max_evaluations=max_evaluations,
        **search,
    )
    design = FirstDesign._of(best, build=wall, bounds=bounds, specification=tuple(masks))
    if not design.met:
        warn(
            f"the best wall found does not meet its masks ({design._worst()}); allow more loss or a smaller angle, or "
            "give a denser laminate with less loss",
            ValidityWarning,
        )
    return design
