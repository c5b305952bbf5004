"""A sheet's equivalent circuit: a shunt across the layers' transmission line."""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass, field, replace
from itertools import compress
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from .._binding import _core
from .._common._arrays import Complex, Real, real, real_array, whole
from .._common._errors import ConvergenceWarning, ValidityWarning, warn
from .._common._polarization import Polarization, jones
from .._common._units import ETA0
from ..plot import _style
from ..plot._charts import Curve, plot_sweep
from ..results._scattering import Scattering
from ..structure._circuit import C, Circuit, L, R
from ..structure._media import Ground, ImpedanceSheet, Item, Layer
from ..structure._sheets import Sheet
from ._foster import Problem, fits
from ._shunt import PROBE_OHMS, require_no_lobes, source_impedance

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ..structure._stack import Stack

MAX_ELEMENTS = 30
MAX_FREQUENCIES = 5000
#: A band that is given by its edges is sampled at this many frequencies.
BAND_POINTS = 101


@dataclass(frozen=True, repr=False)
class SheetCircuit(Item):
    """The result of :func:`fit_circuit`. It goes in a stack in place of its sheet.

    There it is a uniform shunt, the same for every wave. It holds for the polarisation, the angle and the
    neighbouring layers of its fit, and does not couple to other sheets through their near field.
    """

    #: Series branches (ohms, henries, farads) in parallel. A missing R or L is 0, and a missing C infinite.
    branches: tuple[tuple[float, float, float], ...]
    #: In hertz, rising.
    frequency: Real = field(compare=False)
    #: At each frequency, the largest error of S with the circuit for the sheet, the solver's own included.
    error_estimate: Real = field(compare=False)

    @property
    def circuit(self) -> Circuit:
        """The branches as one circuit, in ohms per square."""
        branches: list[Circuit] = []
        for ohms, henries, farads in self.branches:
            parts: list[Circuit] = [R(ohms), L(henries), C(farads if farads < math.inf else 0)]
            parts = list(compress(parts, (ohms > 0, henries > 0, farads < math.inf)))
            branches.append(functools.reduce(Circuit.__add__, parts))
        return functools.reduce(Circuit.__or__, branches)

    def __repr__(self) -> str:
        units = ((1, "Ω"), (1e9, "nH"), (1e15, "fF"))
        texts = (
            " + ".join(
                f"{x * scale:.4g} {unit}"
                for x, (scale, unit) in zip(branch, units, strict=True)
                if 0 < x < math.inf
            )
            for branch in self.branches
        )
        circuit = " | ".join(f"({text})" if " + " in text and self.branches[1:] else text for text in texts)
        return f"<SheetCircuit: {circuit}, error up to {self.error_estimate.max():.2g}>"

    def _native(self, frequency: Real) -> _core.structure.Item:
        low, high = self.frequency[[0, -1]]
        if (outside := frequency[(frequency < low * (1 - 1e-9)) | (frequency > high * (1 + 1e-9))]).size:
            warn(
                f"frequency is {outside[0]:g} Hz, but the sheet's circuit was fitted from {low:g} to {high:g} Hz; "
                "fit it over the whole band",
                ValidityWarning,
            )
        return ImpedanceSheet(self.circuit.impedance)._native(frequency)

    def plot(self, ax: Axes | None = None, *, label: str | None = None) -> Axes:
        """Plot the error over the band."""
        axis = _style.frequency_axis(self.frequency)
        return plot_sweep(ax, axis, [Curve(label, self.error_estimate)], "Error of S with the circuit")


def _only_sheet(stack: Stack) -> int:
    items = getattr(stack, "items", None)
    if not isinstance(items, tuple):
        raise ValueError(f"stack is {stack!r}; give a Stack of one sheet and its layers")
    if any(isinstance(item, Layer) and (item.vias or item.inclusions) for item in items):
        raise ValueError(
            "stack has vias or inclusions, which no circuit across one plane can stand for; leave them out"
        )
    places = [index for index, item in enumerate(items) if isinstance(item, Sheet)]
    places = places or [index for index, item in enumerate(items) if not isinstance(item, Layer | Ground)]
    if len(places) != 1:
        raise ValueError(f"stack has {len(places)} sheets; give one sheet, with the layers beside it")
    return places[0]


def _band(frequency: ArrayLike) -> Real:
    band = np.unique(real_array("frequency", frequency))
    if band.size == 2 and np.isfinite(band).all():
        return np.linspace(band[0], band[1], BAND_POINTS)
    if not 0 < band.size <= MAX_FREQUENCIES:
        raise ValueError(
            f"frequency has {band.size} distinct values; give a band (low, high), or up to {MAX_FREQUENCIES} samples"
        )
    return band


def fit_circuit(
    stack: Stack,
    frequency: ArrayLike,
    polarization: Polarization = "TE",
    theta_deg: float = 0,
    phi_deg: float = 0,
    *,
    states: ArrayLike | None = None,
    tol: float = 1e-2,
    max_elements: int = 12,
) -> SheetCircuit:
    """The passive circuit of the fewest elements found that stands for the one sheet of a stack.

    The layers stay outside the circuit, but the sheet's near field in them counts, so give those beside it.

    :param frequency: a band (low, high) in hertz, or the samples to fit.
    :param states: the sheet's switches, as for :meth:`Stack.scatter`.
    :param tol: bounds the error of S for this polarisation, from either side. If no circuit of up to
        ``max_elements`` meets it, the best one comes with a :class:`ConvergenceWarning`.
    :param max_elements: 2 gives the best L and C, in series or in parallel.
    """
    place, band, tol = _only_sheet(stack), _band(frequency), real("tol", tol)
    angles = real("theta_deg", theta_deg), real("phi_deg", phi_deg)
    if whole("max_elements", max_elements, 1) > MAX_ELEMENTS or not 1e-9 <= tol < 1:
        raise ValueError(
            f"max_elements is {max_elements} and tol {tol:g}; give up to {MAX_ELEMENTS} elements, and a tol from 1e-9 "
            "to below 1"
        )
    if not abs(angles[0]) < 90:
        raise ValueError(f"theta_deg is {theta_deg}; give an angle from the normal below 90")
    if angles[0] and np.abs(jones(polarization, np.radians(angles[1]), forward=True)).min() > 1e-9:
        raise ValueError(
            f"the polarization is {polarization!r}, which at theta_deg {theta_deg} is part TE and part TM; each has a "
            "circuit of its own, so give 'TE' or 'TM'"
        )

    def waves(result: Scattering) -> Complex:
        """[entry, frequency]: all that leaves, for a wave from each side."""
        sides = ("front", "back")[: len(result.ports) // 2]
        kinds = ("reflection", "transmission")[: len(sides)]
        return np.array(
            [
                result._response(of, polarization, into, side=side)
                for side in sides
                for of in kinds
                for into in ("TE", "TM")
            ]
        )

    def with_shunt(ohms: float) -> Complex:
        items = [*stack.items[:place], ImpedanceSheet(min(ohms, 1e25)), *stack.items[place + 1 :]]
        return waves(replace(stack, items=items).scatter(band, *angles, interpolate=False))

    full_wave = stack.scatter(band, *angles, states=states, tol=tol / 5)
    require_no_lobes(full_wave, "sheet")
    empty, shorted, matched = map(with_shunt, PROBE_OHMS)
    # Every entry of S moves along one line, by the share Y/(Y + Y₀). Where a wave has a null on the sheet, none moves.
    reach = shorted - empty
    weight = np.linalg.norm(reach, axis=0) + 1e-100
    wanted, probe = (
        (reach.conj() * (s - empty)).sum(axis=0) / weight**2 for s in (waves(full_wave), matched)
    )
    source = ETA0 / source_impedance(0, 1, np.where(weight > 1e-9, probe, 0.5))
    # A lossless Y is imaginary. Y₀ · share/(1 − share) is Y, here without its pole.
    loss = np.abs((source * wanted * (1 - wanted).conj()).real) / np.abs(source) * weight
    omega = np.pi * (band[0] + band[-1])
    problem = Problem(2 * np.pi * band / omega, source, wanted, weight, bool(loss.max() > tol / 20))

    best = np.empty((0, 3)), np.full(band.shape, np.inf)
    # Two numbers at each frequency cannot fix more elements than that.
    for network in fits(problem, min(max_elements, 2 * band.size)):
        misfit = np.abs(empty + reach * problem.share_of(network) - waves(full_wave)).max(axis=0)
        error = misfit + full_wave.error_estimate
        # A larger network has to earn its elements.
        if error.max() < max(tol, 0.9 * best[1].max()):
            best = network, error
        if error.max() <= tol:
            break
    network, error = best
    if error.max() > tol:
        _warn_of_misfit(
            tol, max_elements, band, error, np.abs(waves(full_wave) - empty - reach * wanted).max()
        )
    branches = sorted(
        (r * ETA0, x * ETA0 / omega, 1 / (s * ETA0 * omega) if s else math.inf)
        for r, x, s in network.tolist()
    )
    band.flags.writeable = error.flags.writeable = False
    return SheetCircuit(tuple((float(r), float(x), float(c)) for r, x, c in branches), band, error)


def _warn_of_misfit(tol: float, most: int, band: Real, error: Real, floor: float) -> None:
    mend = "raise max_elements or narrow the band"
    if floor > tol / 2:
        mend = f"any shunt is off by {floor:.2g}, since the sheet is thick or turns the polarisation"
    warn(
        f"tol={tol:g} was not reached with up to {most} elements; the error is up to {error.max():.2g}, at "
        f"{band[error.argmax()]:g} Hz: {mend}",
        ConvergenceWarning,
    )
