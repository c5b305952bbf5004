"""A circuit-analogue absorber: square loops of resistive film, on spacers over a ground plane."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._common._arrays import Real, real, whole
from ..._common._errors import NoSolutionError, ValidityWarning, warn
from ..._common._units import LIGHT_SPEED, mm
from ...structure._elements import SquareLoop
from ...structure._lattice import Lattice
from ...structure._media import Ground, Item, Layer, Medium
from ...structure._sheets import Patches
from ...structure._stack import Stack
from .._optimize import optimize
from .._specification import Mask, checked_band
from ._design import FirstDesign, as_medium, largest_angle, log_cosecant, positive

ETA0 = 376.730313
MOST_SHEETS = 3
#: One more sheet is taken unless the circuit has so many dB to spare.
SPARE_DB = 0.5
#: The largest period, over that at which the first grating lobe appears at the top of the band.
LARGEST_PERIOD = 0.85
#: Of a loop's side over the period, of its trace over the side, and of the film in ohms per square.
SIZES, TRACES, OHMS = (0.3, 0.97), (0.03, 0.45), (3.0, 1000.0)


@dataclass(frozen=True)
class Absorber:
    """Builds an absorber from ``period``, and ``size_1``, ``trace_1``, ``ohms_1``, ``spacer_1`` … from the front.

    A loop's size is a share of the period, and its trace a share of that size. Its film has so many ohms per square.
    """

    sheets: int
    spacer: Medium

    def __call__(self, period: float, **values: float) -> Stack:
        items: list[Item] = []
        for number in range(1, self.sheets + 1):
            size, trace, ohms, spacer = (
                values[f"{name}_{number}"] for name in ("size", "trace", "ohms", "spacer")
            )
            items.append(Patches(SquareLoop(size * period, trace * size * period), sheet_impedance=ohms))
            items.append(Layer(spacer, self.spacer.eps_r, self.spacer.tan_delta))
        return Stack(Lattice(period, period), [*items, Ground()])


def rozanov_thickness(band: tuple[float, float], max_db: float) -> float:
    """No absorber without magnetic material is thinner (Rozanov, IEEE Trans. Antennas Propag., 2000): |ln ρ| Δλ/2π²."""
    return float(-max_db * np.log(10) / 20 * LIGHT_SPEED * (1 / band[0] - 1 / band[1]) / (2 * np.pi**2))


def _circuit_reflection(values: dict[str, Any], sheets: int, k0: Real, theta: float, eps_r: float) -> Real:
    """The largest |Γ| of the equivalent circuit, for many designs at once. Each loop is a series R, L and C in shunt.

    L and C are those of Langley and Parker (Electronics Letters, 1982). R is that of the two sides that the current
    runs along, in which it falls towards the corners.
    """
    k0, period, found = k0[:, None], values["period"], []
    for angle, is_te in [(0.0, True), (theta, True), (theta, False)][: 3 if theta else 1]:
        cos, inside = np.cos(np.radians(angle)), np.sqrt(eps_r - np.sin(np.radians(angle)) ** 2)
        outer, line = (1 / cos, 1 / inside) if is_te else (cos, inside / eps_r)
        impedance = 0j
        for number in range(sheets, 0, -1):
            size, trace, ohms, spacer = (
                values[f"{name}_{number}"] for name in ("size", "trace", "ohms", "spacer")
            )
            tangent = 1j * np.tan(k0 * inside * spacer)
            impedance = line * (impedance + line * tangent) / (line + impedance * tangent)
            scale, around = k0 * period * size / (2 * np.pi), (eps_r + 1) / 2 if number == 1 else eps_r
            reactance = scale * log_cosecant(2 * trace * size) - 1 / (
                4 * around * scale * log_cosecant(1 - size)
            )
            sheet = ohms / ETA0 * (1 - trace) / (2 * trace * size**2) + 1j * reactance
            impedance = impedance * sheet / (impedance + sheet)
        found.append(np.abs((impedance - outer) / (impedance + outer)))
    return np.asarray(np.max(found, axis=(0, 1)))


@dataclass(frozen=True)
class _Draft:
    sheets: int
    bounds: dict[str, tuple[float, float]]
    values: dict[str, float]
    level_db: float


def _draft(sheets: int, mask: Mask, thickness: float, eps_r: float, least_width: float, seed: int) -> _Draft:
    """The sizes whose circuit reflects least over the band."""
    from scipy.optimize import differential_evolution

    theta = float(np.max(mask.theta_deg))
    largest = LARGEST_PERIOD * LIGHT_SPEED / (mask.band[1] * (1 + np.sin(np.radians(theta))))
    shortest = largest / 2
    if least_width > 0.1 * shortest:
        raise NoSolutionError(
            f"min_width is {least_width:g} m, too wide for a period of {largest:.3g} m; give less"
        )
    bounds = {"period": (shortest, largest)}
    for number in range(1, sheets + 1):
        bounds[f"size_{number}"] = SIZES[0], min(SIZES[1], 1 - least_width / shortest)
        bounds[f"trace_{number}"] = max(TRACES[0], least_width / (SIZES[0] * shortest)), TRACES[1]
        bounds[f"ohms_{number}"] = OHMS
        bounds[f"spacer_{number}"] = 0.2 * thickness / sheets, thickness
    k0 = 2 * np.pi * np.geomspace(*mask.band, 15 * sheets) / LIGHT_SPEED

    def values_of(logarithms: Real) -> dict[str, Any]:
        values = dict(zip(bounds, np.exp(logarithms), strict=True))
        spacers = [name for name in values if name.startswith("spacer")]
        excess = np.maximum(sum(values[name] for name in spacers) / (0.999 * thickness), 1)
        return values | {name: values[name] / excess for name in spacers}

    found = differential_evolution(
        lambda logarithms: _circuit_reflection(values_of(logarithms), sheets, k0, theta, eps_r),
        np.log(list(bounds.values())),
        maxiter=150 * sheets,
        tol=1e-3,
        seed=seed,
        polish=False,
        vectorized=True,
        updating="deferred",
    )
    values = {name: float(np.clip(value, *bounds[name])) for name, value in values_of(found.x).items()}
    # The polish scales each parameter by its bounds, so a film keeps to the decade around its draft.
    bounds |= {name: (value / 3, value * 3) for name, value in values.items() if name.startswith("ohms")}
    return _Draft(sheets, bounds, values, float(20 * np.log10(found.fun)))


def design_absorber(
    band: tuple[float, float],
    max_db: float,
    max_thickness: float,
    *,
    spacer: Medium | float = 1.05,
    max_theta_deg: float = 0,
    sheets: int | None = None,
    min_width: float = 0.1 * mm,
    max_evaluations: int = 100,
    seed: int = 0,
    tol: float = 1e-2,
    **search: Any,
) -> FirstDesign:
    """An absorber that reflects less than ``max_db`` of the power over a ``band`` (low, high) in hertz.

    It has square loops of resistive film on spacers over a ground plane, and holds in both polarisations, at normal
    incidence and at the largest angle. A :class:`NoSolutionError` gives Rozanov's limit if ``max_thickness`` is below
    that, and a :class:`ValidityWarning` says what the polish has not reached.

    :param spacer: a :class:`Medium`, or just its ε_r.
    :param sheets: 1 to 3; by default the fewest whose equivalent circuit meets the level.
    :param min_width: that of a trace and of a gap.
    :param search: further arguments for :func:`optimize`, such as ``executor``.
    """
    band, thickness = checked_band("band", band), positive("max_thickness", max_thickness, "metres")
    if not -100 < (level := real("max_db", max_db)) < 0:
        raise ValueError(f"max_db is {level:g}; give the highest reflection, such as -10")
    if sheets is not None and whole("sheets", sheets, 1) > MOST_SHEETS:
        raise ValueError(f"sheets is {sheets}; give 1 to {MOST_SHEETS}, or None")
    if thickness < (limit := rozanov_thickness(band, level)):
        raise NoSolutionError(
            f"max_thickness is {thickness:g} m, but by Rozanov's limit an absorber for {level:g} dB over this band is "
            f"at least {limit:.3g} m thick unless it is magnetic, and in practice half as much again. This thickness "
            f"allows {level * thickness / limit:.1f} dB at best"
        )
    (medium, eps_r), width = as_medium("spacer", spacer, band[1]), positive("min_width", min_width, "metres")
    angles = sorted({0, largest_angle(max_theta_deg)})
    mask = Mask(band, max_db=level, of="reflected_power", theta_deg=angles, points=15)
    drafts = []
    for count in range(1, MOST_SHEETS + 1) if sheets is None else [sheets]:
        drafts.append(_draft(count, mask, thickness, eps_r, width, whole("seed", seed)))
        if drafts[-1].level_db < level - SPARE_DB:
            break
    draft = min(drafts, key=lambda own: own.level_db + SPARE_DB * own.sheets)
    absorber = Absorber(draft.sheets, medium)
    best = optimize(
        absorber,
        draft.bounds,
        mask,
        start=draft.values,
        constraints=_Thinner(thickness),
        max_evaluations=max_evaluations,
        seed=seed,
        tol=tol,
        **search,
    )
    design = FirstDesign._of(best, build=absorber, bounds=draft.bounds, specification=(mask,))
    if not design.met:
        warn(
            f"the best absorber found does not meet its mask ({design._worst()}). max_thickness is "
            f"{thickness / limit:.2f} times Rozanov's limit, which a few sheets do not come near; allow more",
            ValidityWarning,
        )
    return design


@dataclass(frozen=True)
class _Thinner:
    """The constraint on the whole thickness, as an object that an executor can pickle."""

    thickness: float

    def __call__(self, **values: float) -> float:
        return self.thickness - sum(value for name, value in values.items() if name.startswith("spacer"))
