"""Fits the parameters of a stack, and the reference planes, to measured S."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._common._arrays import Complex, Real, db, phase_deg, ranges, real, whole
from .._common._errors import IncompleteWarning, NoSolutionError, ValidityWarning, warn
from .._common._polarization import Polarization
from .._common._units import LIGHT_SPEED
from .._common._values import Result
from ..plot import _style
from ..structure._measured import network_of
from ._optimize import checked_start
from ._sensitivity import check_method, sensitivity
from ._sweep import latin_hypercube

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: So many scattered starts are tried for each parameter.
STARTS_PER_PARAMETER = 4
#: The half-width of a 95% interval, in standard deviations.
COVERAGE = 1.96
#: Two parameters cannot be told apart if their errors are correlated by more than the first; or by more than the
#: second, while an interval is wider than this share of the bounds.
INSEPARABLE, ENTANGLED, WIDE = 0.9995, 0.98, 0.1


@dataclass(frozen=True, eq=False, repr=False)
class MeasurementFit(Result):
    """The result of :func:`fit_measurement`."""

    parameters: dict[str, float]
    #: The 95% confidence interval (low, high) of each. It covers what the misfit shows, not a wrong model that fits.
    intervals: dict[str, tuple[float, float]]
    #: Between the parameters' errors, in their order.
    correlation: Real
    #: For each port, how far its reference plane lies outside the stack, in metres.
    planes: tuple[float, ...]
    #: The RMS distance between the measured and the fitted S.
    misfit: float
    #: In hertz.
    frequency: Real
    #: By the name of each entry, such as "S21": the measurement moved to the stack's faces, and the model.
    measured: dict[str, Complex]
    fitted: dict[str, Complex]
    structure: Any = field(repr=False)

    def plot(self, ax: Axes | None = None, *, phase: bool = False) -> Axes:
        """Plot the model over the measurement, in dB or their ``phase`` at the stack's faces."""
        ax, (frequency, label) = _style.axes(ax), _style.frequency_axis(self.frequency)
        shown = phase_deg if phase else db
        for name, measured in self.measured.items():
            (dots,) = ax.plot(
                frequency, shown(measured), ".", markersize=3, alpha=0.4, label=f"{name}, measured"
            )
            ax.plot(frequency, shown(self.fitted[name]), color=dots.get_color(), label=f"{name}, fitted")
        return _style.legend_below(_style.finish(ax, label, "Phase (°)" if phase else "Magnitude (dB)"), 2)

    def _rows(self) -> dict[str, str]:
        rows = {
            name: f"{value:.5g} ± {np.ptp(self.intervals[name]) / 2:.2g}"
            for name, value in self.parameters.items()
        }
        return rows | {"misfit": f"{self.misfit:.2g}"}

    def __repr__(self) -> str:
        return f"<MeasurementFit: {', '.join(f'{name} {text}' for name, text in self._rows().items())}>"


@dataclass(frozen=True)
class _Data:
    frequency: Real
    #: [frequency, entry]
    s: Complex
    #: [entry, (out, in)]
    entries: NDArray[np.intp]
    ports: int

    @classmethod
    def of(cls, network: Any, entries: Sequence[str] | str | None) -> _Data:
        s, frequency = np.asarray(network.s, complex), np.asarray(network.f, float)
        rising = np.argsort(frequency)[np.count_nonzero(frequency <= 0) :]
        s, ports = s[rising], s.shape[-1]
        every = {f"S{out + 1}{source + 1}": (out, source) for out, source in np.ndindex(ports, ports)}
        # An analyser that measures one way writes zeros for the rest.
        taken = [name for name, (out, source) in every.items() if s[:, out, source].any()]
        names = taken if entries is None else [str(name).upper() for name in np.ravel(entries)]
        if not names or not set(names) <= set(taken):
            raise ValueError(f"entries is {entries!r}, and the measurement holds {taken}; give some of those")
        places = np.array([every[name] for name in dict.fromkeys(names)])
        if not np.isfinite(values := s[:, places[:, 0], places[:, 1]]).all():
            raise ValueError("the measurement has values that are not finite; take those frequencies out")
        return cls(frequency[rising], values, places, ports)

    @property
    def names(self) -> list[str]:
        return [f"S{out + 1}{source + 1}" for out, source in self.entries]


@dataclass(frozen=True)
class _Model:
    """The measured entries, as a function of the parameters scaled to [0, 1], and of the lengths to the planes."""

    build: Callable[..., Any]
    bounds: Mapping[str, Sequence[float]]
    data: _Data
    method: str
    polarization: Polarization
    angles: tuple[float, float]
    states: ArrayLike | None
    tol: float | None
    #: [entry, plane]: how often a wave runs the length to each unknown plane.
    paths: Real
    #: [port, plane]
    plane_of_port: Real
    #: The phase for a metre of that, at each frequency.
    wavenumber: Real

    def parameters(self, x: Real) -> dict[str, float]:
        low, high = ranges(self.bounds)
        return dict(zip(self.bounds, (low + x[: low.size] * (high - low)).tolist(), strict=True))

    def entries(self, result: Any) -> Complex:
        s = result.s
        if self.method == "scatter" and self.data.ports < min(s.shape[-1], 3):
            s = result._two_port(self.polarization)[0][..., : self.data.ports, : self.data.ports]
        if s.shape[-1] != self.data.ports:
            raise ValueError(
                f"the measurement has {self.data.ports} ports and the stack {result.s.shape[-1]}; give one with "
                "the same ports, or with those of one polarisation"
            )
        return np.asarray(s[:, self.data.entries[:, 0], self.data.entries[:, 1]])

    def solved(self, x: Real) -> Complex:
        stack = self.build(**self.parameters(x))
        solve = getattr(stack if self.states is None else stack.with_states(self.states), self.method)
        return self.entries(solve(self.data.frequency, *self.angles, tol=self.tol))

    def at_the_faces(self, lengths: Real) -> Complex:
        """The measurement, without the delays to its planes."""
        return np.asarray(self.data.s * np.exp(1j * np.outer(self.wavenumber, self.paths @ lengths)))

    def likely_lengths(self, model: Complex) -> Real:
        """From the delay that matches each entry best, up to half a turn between two frequencies."""
        if not self.paths.size:
            return np.empty(0)
        k, products = self.wavenumber, self.data.s * model.conj()
        longest, step = np.pi / np.median(np.diff(k)), 0.4 / k[-1]
        # The envelope is found first, and then the phase within it.
        coarse = np.arange(-longest, longest, max(1 / np.ptp(k), longest / 4000))
        envelopes = np.vstack(
            [np.abs(np.exp(1j * np.outer(part, k)) @ products) for part in np.array_split(coarse, 16)]
        )
        found = []
        for middle, own in zip(coarse[envelopes.argmax(axis=0)], products.T, strict=True):
            fine = middle + np.arange(-2 / np.ptp(k), 2 / np.ptp(k), max(step, 1e-3 / np.ptp(k)))
            found.append(fine[(np.exp(1j * np.outer(fine, k)) @ own).real.argmax()])
        weights = np.abs(products).sum(axis=0) + 1e-300
        return np.asarray(
            np.linalg.lstsq(self.paths * weights[:, None], np.array(found) * weights, rcond=None)[0]
        )

    def slopes(self, x: Real) -> Complex:
        """Those of the model less the measurement, [frequency, entry, parameter or length]."""
        (low, high), lengths = ranges(self.bounds), x[len(self.bounds) :]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ValidityWarning)
            found = sensitivity(
                self.build,
                self.parameters(x),
                self.data.frequency,
                *self.angles,
                method=self.method,
                states=self.states,
                tol=self.tol,
            )
        by_parameter = np.stack(list(found.derivative(self.entries).values()), axis=-1) * (high - low)
        by_length = -1j * (self.wavenumber[:, None] * self.at_the_faces(lengths))[..., None] * self.paths
        return np.concatenate([by_parameter, by_length], axis=-1)


def _as_real(values: Complex) -> Real:
    """[frequency, entry, ...] as rows of real and imaginary parts."""
    return np.concatenate([values.real, values.imag]).reshape(-1, *values.shape[2:])


@dataclass
class _Fitter:
    """It remembers the best values that it has seen."""

    model: _Model
    best: tuple[Real, Complex] | None = None
    least: float = np.inf
    refusal: str = ""

    def residuals(self, x: Real, *, finds_lengths: bool = False) -> Real:
        try:
            solved = self.model.solved(x)
        except ValueError as error:
            self.refusal = str(error)
            return np.full(2 * self.model.data.s.size, 2.0)
        if finds_lengths:
            x = np.concatenate([x, self.model.likely_lengths(solved)])
        found = _as_real(solved - self.model.at_the_faces(x[len(self.model.bounds) :]))
        if (cost := float(found @ found)) < self.least:
            self.best, self.least = (x.copy(), solved), cost
        return found

    def run(self, starts: Real) -> None:
        from scipy.optimize import least_squares

        for start in starts:
            self.residuals(start, finds_lengths=True)
        count, planes = len(self.model.bounds), self.model.paths.shape[1]
        limits = [0] * count + [-np.inf] * planes, [1] * count + [np.inf] * planes
        scales = [0.3] * count + [1 / self.model.wavenumber[-1]] * planes
        while self.best is not None:
            least_squares(
                self.residuals,
                self.best[0],
                lambda x: _as_real(self.model.slopes(x)),
                limits,
                x_scale=scales,
                ftol=1e-5,
                xtol=1e-5,
                max_nfev=40,
            )
            # A plane may have been a wavelength off, which shows once the parameters are right.
            before = self.least
            self.residuals(self.best[0][:count], finds_lengths=True)
            if self.least > 0.9 * before:
                return


def _covariance(residuals: Complex, slopes: Complex, count: int) -> Real:
    """That of the ``count`` scaled parameters.

    Ripple and a wrong model make the errors at neighbouring frequencies alike, and then so many points count as one
    (the integrated autocorrelation, up to its first zero). The bounds serve as a weak prior, which keeps it finite.
    """
    spectrum = np.abs(np.fft.fft(residuals, 2 * len(residuals), axis=0)) ** 2
    alike = np.fft.ifft(spectrum.sum(axis=1)).real[: len(residuals)]
    alike = alike / (alike[0] or 1)
    as_one = 1 + 2 * alike[1 : np.argmax(np.append(alike, 0) <= 0)].sum()
    rows = _as_real(slopes)
    variance = max(as_one * np.sum(np.abs(residuals) ** 2) / max(len(rows) - rows.shape[1], 1), 1e-14)
    prior = np.diag([12.0] * count + [1e-12] * (rows.shape[1] - count))
    return np.asarray(np.linalg.inv(rows.T @ rows / variance + prior)[:count, :count])


def _doubts(names: Sequence[str], x: Real, spread: Real, correlation: Real) -> list[str]:
    """``spread`` is the width of each interval, as a share of its bounds."""
    texts, paired = [], set()
    for i, j in combinations(range(len(names)), 2):
        if abs(correlation[i, j]) > (ENTANGLED if max(spread[i], spread[j]) > WIDE else INSEPARABLE):
            paired |= {i, j}
            texts.append(
                f"the measurement cannot tell {names[i]} from {names[j]}: their errors are correlated by "
                f"{correlation[i, j]:.4f}. Hold one of them fixed, or measure a wider band or at another angle"
            )
    for index, name in enumerate(names):
        if spread[index] > 0.6 and index not in paired:
            texts.append(f"the measurement says hardly more about {name} than its bounds do; hold it fixed")
        elif min(x[index], 1 - x[index]) < 1e-4 and index not in paired:
            texts.append(f"{name} has ended at one of its bounds; widen them, or check the model")
    return texts


def _unknown_planes(data: _Data, method: str) -> tuple[Real, Real]:
    """[entry, plane] and [port, plane]. Planes that the entries cannot tell apart are taken to be equally far."""
    sides = np.arange(data.ports) // (2 if method == "scatter" and data.ports == 4 else 1)
    of_port = np.eye(sides.max() + 1)[sides]
    of_port = of_port[:, of_port[data.entries].any(axis=(0, 1))]
    if np.linalg.matrix_rank(of_port[data.entries].sum(axis=1)) < of_port.shape[1]:
        of_port = of_port.sum(axis=1, keepdims=True)
    return of_port[data.entries].sum(axis=1), of_port


def fit_measurement(
    build: Callable[..., Any],
    bounds: Mapping[str, Sequence[float]],
    measured: Any,
    theta_deg: float = 0,
    phi_deg: float = 0,
    *,
    polarization: Polarization = "TE",
    entries: Sequence[str] | str | None = None,
    planes: bool = True,
    method: str = "scatter",
    states: ArrayLike | None = None,
    start: Mapping[str, float] | None = None,
    seed: int = 0,
    tol: float | None = None,
) -> MeasurementFit:
    """Find the parameters, such as Dk, Df and etch, for which ``build(**parameters)`` has the S that was measured.

    A :class:`ValidityWarning` names parameters that the measurement cannot tell apart, or says nothing about. After
    Ctrl-C it returns the best so far, with the bounds as its intervals.

    :param bounds: (low, high) by parameter name.
    :param measured: a Touchstone file or a scikit-rf network. A one-port is the reflection in front, and a two-port
        runs from front to back, both in one ``polarization``. A four-port has the ports of :class:`Scattering`.
    :param entries: those to fit, such as "S21"; by default all that are not zero.
    :param planes: whether the reference planes are unknown. They are taken to lie in air. With a transmission alone
        they are taken to be equally far. False puts them at the stack's faces.
    :param method: "scatter", or "scan" for the ports of an array, to whose impedances the measurement is converted.
    :param states: as for :meth:`Stack.with_states`.
    :param start: by default the middle of the bounds. Some scattered points are tried beside it.
    """
    (low, high), network, names = ranges(bounds), network_of(measured), list(bounds)
    check_method(method)
    given = checked_start(start, bounds)
    first = np.array(list(given.values()))
    if method == "scan" and len(ohms := build(**given)._port_impedances()) == network.nports:
        network = network.copy()
        network.renormalize(np.broadcast_to(ohms, network.z0.shape))
    data, angles = _Data.of(network, entries), (real("theta_deg", theta_deg), real("phi_deg", phi_deg))
    paths, of_port = _unknown_planes(data, method)
    if not planes:
        paths, of_port = paths[:, :0], of_port[:, :0]
    if 2 * data.s.size <= len(names) + paths.shape[1] or (planes and np.unique(data.frequency).size < 3):
        raise ValueError(
            f"the measurement has {data.frequency.size} frequencies, too few for the unknowns; take more"
        )
    k = (
        2
        * np.pi
        * data.frequency
        / LIGHT_SPEED
        * (np.cos(np.radians(angles[0])) if method == "scatter" else 1)
    )
    model = _Model(build, bounds, data, method, polarization, angles, states, tol, paths, of_port, k)
    scattered = latin_hypercube(
        dict.fromkeys(names, (0, 1)), STARTS_PER_PARAMETER * len(names), seed=whole("seed", seed)
    )
    fitter, slopes = _Fitter(model), None
    try:
        fitter.run(np.vstack([(first - low) / (high - low), np.column_stack(list(scattered.values()))]))
        slopes = None if fitter.best is None else model.slopes(fitter.best[0])
    except KeyboardInterrupt:
        if fitter.best is None:
            raise
        warn("the fit was interrupted; these are the best parameters so far", IncompleteWarning)
    if fitter.best is None:
        raise NoSolutionError(
            f"no parameters within the bounds gave a valid stack; the last refusal was: {fitter.refusal}"
        )
    return _result(model, *fitter.best, slopes)


def _result(model: _Model, x: Real, fitted: Complex, slopes: Complex | None) -> MeasurementFit:
    (low, high), parameters, count = ranges(model.bounds), model.parameters(x), len(model.bounds)
    measured, values = model.at_the_faces(x[count:]), np.array(list(parameters.values()))
    ends, correlation = np.column_stack([low, high]), np.eye(count)
    if slopes is not None:
        covariance = _covariance(fitted - measured, slopes, count)
        deviation = np.sqrt(np.diag(covariance))
        correlation = covariance / np.outer(deviation, deviation)
        ends = values[:, None] + np.outer(COVERAGE * deviation * (high - low), [-1, 1])
        for text in _doubts(list(parameters), x, 2 * COVERAGE * deviation, correlation):
            warn(text, ValidityWarning)
    return MeasurementFit(
        parameters,
        {name: (first, last) for name, (first, last) in zip(parameters, ends.tolist(), strict=True)},
        correlation,
        tuple((model.plane_of_port @ x[count:]).tolist()),
        float(np.sqrt(np.mean(np.abs(fitted - measured) ** 2))),
        model.data.frequency,
        dict(zip(model.data.names, measured.T, strict=True)),
        dict(zip(model.data.names, fitted.T, strict=True)),
        model.build(**parameters),
    )
