"""What a design must meet. A margin is in dB, and positive where the requirement holds."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._common._arrays import Complex, Real, db, phase_deg, point, real, real_array, whole
from .._common._polarization import Polarization, listed, name_of
from .._common._values import Value, summary
from .._common._waves import Order, as_order
from ..plot import _style
from ._sensitivity import check_method

if TYPE_CHECKING:
    from matplotlib.axes import Axes

DB_PER_NEPER = 20 / np.log(10)
#: An error of one radian moves a phasor as far as one neper does.
DB_PER_DEGREE = DB_PER_NEPER * np.pi / 180

#: What a :class:`Mask` may limit, with the wave that each comes from.
AMPLITUDES = ("transmission", "reflection")
POWERS = {"transmitted_power": "transmission", "reflected_power": "reflection"}
AXIAL_RATIOS = {"transmitted_axial_ratio": "transmission", "reflected_axial_ratio": "reflection"}


def frozen_states(states: ArrayLike | None) -> Any:
    """None, one boolean, or booleans [switch, ix, iy] as tuples, which compare and hash."""
    if states is None:
        return None
    try:
        array = np.asarray(states)
    except ValueError:
        array = np.empty(0)
    if array.ndim not in (0, 3) or array.dtype.kind not in "biuf" or not np.isin(array, (0, 1)).all():
        raise ValueError(f"states is {states!r}; give True, False, or booleans [switch, ix, iy]")
    rows = array.astype(bool).tolist()
    return tuple(tuple(map(tuple, switch)) for switch in rows) if array.ndim else rows


class DeviceRequirement(Value, ABC):
    """A requirement on a whole device, which solves that device itself."""

    @abstractmethod
    def _device_margins(self, device: Any, states: Any, tol: float | None) -> Real:
        """Every margin, as a flat array."""


class Request(NamedTuple):
    """What a requirement needs solved."""

    #: "scatter" or "scan".
    method: str
    states: Any


def checked_band(name: str, band: Any) -> tuple[float, float]:
    low, high = point(name, band)
    if not 0 < low <= high < np.inf:
        raise ValueError(f"{name} is {(low, high)}; give (low, high) in hertz")
    return low, high


class Requirement(Value, ABC):
    """A requirement on a flat stack, at each frequency of a band and for every combination of some angles."""

    theta_deg: Any
    phi_deg: Any
    states: Any
    points: int

    def _check_waves(self) -> None:
        self._set(states=frozen_states(self.states), points=whole("points", self.points, 1))
        for name in ("theta_deg", "phi_deg"):
            self._set(**{name: tuple(real_array(name, getattr(self, name)).ravel().tolist())})
            if not getattr(self, name):
                raise ValueError(f"{name} is empty; give at least one angle")

    def _check_limits(self, *names: str) -> None:
        given = [name for name in names if getattr(self, name) is not None]
        self._make_real(*given)
        if not given or not all(np.isfinite(getattr(self, name)) for name in given):
            values = " and ".join(f"{name} is {getattr(self, name)}" for name in names)
            raise ValueError(f"{values}; give a finite value for one or both")

    def _frequencies(self) -> Real:
        return np.unique(np.linspace(*self._band(), self.points))

    def _angles(self) -> tuple[Real, Real]:
        """θ and φ of each combination."""
        theta, phi = np.meshgrid(self.theta_deg, self.phi_deg)
        return theta.ravel(), phi.ravel()

    def _requests(self, states: Any) -> list[Request]:
        """``states`` are those that hold unless it has its own."""
        return [Request("scatter", states if self.states is None else self.states)]

    @abstractmethod
    def _band(self) -> tuple[float, float]: ...

    @abstractmethod
    def _name(self) -> str:
        """What it asks for, in a few words."""

    @abstractmethod
    def _values(self, result: Any) -> Complex | Real:
        """What it limits [..., channel]. A channel is a polarisation or a port."""

    @abstractmethod
    def _margins(self, *values: Any) -> Real:
        """[..., channel, limit], from the values of each request."""


class WaveRequirement(Requirement):
    """One on what a plane wave of each of some polarisations becomes."""

    of: str
    polarization: Any
    into: Any
    order: Order

    def _check(self, kinds: Sequence[str]) -> None:
        if self.of not in kinds:
            raise ValueError(f"of is {self.of!r}; give one of {', '.join(map(repr, kinds))}")
        self._set(polarization=listed(self.polarization), order=as_order(self.order))
        if self.into is not None:
            into, *others = listed(self.into)
            if others or self.of not in AMPLITUDES:
                raise ValueError(
                    f"into is {self.into!r} and of is {self.of!r}; give one polarisation, for a reflection or a "
                    "transmission"
                )
            self._set(into=into)
        self._check_waves()

    def _amplitudes(self, result: Any, of: str) -> Complex:
        return np.asarray(self._of_each(lambda own: result._response(of, own, self.into, order=self.order)))

    def _of_each(self, function: Callable[[Polarization], Any]) -> NDArray[Any]:
        """[..., polarisation]"""
        return np.stack([function(own) for own in self.polarization], axis=-1)


def _between(values: Real, least: float | None, most: float | None) -> Real:
    """How far values lie within each limit that is given, along a new last axis."""
    sides = [way * (values - limit) for way, limit in ((1, least), (-1, most)) if limit is not None]
    return np.stack(sides, axis=-1)


def _limits_text(least: float | None, most: float | None, unit: str = "") -> str:
    sides = [f"{sign} {limit:g}{unit}" for sign, limit in (("≥", least), ("≤", most)) if limit is not None]
    return " and ".join(sides)


@dataclass(frozen=True, repr=False)
class Mask(WaveRequirement):
    """A band (low, high) in hertz in which a response stays above ``min_db``, below ``max_db``, or both.

    It holds for every combination of the polarisations and angles. A yield is taken at ``points`` frequencies.
    :func:`optimize` starts from those, and adds any between them at which a dense sweep finds it worse.

    :param of: "transmission" or "reflection", into one polarisation and order. "transmitted_power" or
        "reflected_power", in all of them together. "absorption", where 90% is −0.46 dB. "transmitted_axial_ratio" or
        "reflected_axial_ratio". Or "match", the active reflection of each port of an array, scanned to the angles.
    :param into: the polarisation that leaves, for a cross or a circular term; by default the incident one.
    :param states: the switches for which it holds, as for :meth:`Stack.scatter`.
    :param order: the harmonic that counts, such as a supercell's steered beam.
    """

    band: tuple[float, float]
    _: KW_ONLY
    min_db: float | None = None
    max_db: float | None = None
    of: str = "transmission"
    polarization: Polarization | Sequence[Polarization] = ("TE", "TM")
    theta_deg: float | Sequence[float] = (0.0,)
    phi_deg: float | Sequence[float] = (0.0,)
    points: int = 21
    states: ArrayLike | None = None
    order: Order = (0, 0)
    into: Polarization | None = None

    def __post_init__(self) -> None:
        self._set(band=checked_band("band", self.band))
        self._check_limits("min_db", "max_db")
        self._check([*AMPLITUDES, *POWERS, "absorption", *AXIAL_RATIOS, "match"])

    def _band(self) -> tuple[float, float]:
        return self.band

    def _name(self) -> str:
        into = "" if self.into is None else f" into {name_of(self.into)}"
        return f"{self.of.replace('_', ' ')}{into} {_limits_text(self.min_db, self.max_db, ' dB')}"

    def _requests(self, states: Any) -> list[Request]:
        (request,) = super()._requests(states)
        return [request._replace(method="scan") if self.of == "match" else request]

    def _values(self, result: Any) -> Complex | Real:
        """Amplitudes, or what has the same level in dB."""
        if self.of in AMPLITUDES:
            return self._amplitudes(result, self.of)
        if self.of == "match":
            return np.diagonal(result.s, axis1=-2, axis2=-1)
        return self._of_each(partial(self._level, result))

    def _level(self, result: Any, polarization: Polarization) -> Real:
        if self.of in AXIAL_RATIOS:
            ratio = result.axial_ratio_db(polarization, of=AXIAL_RATIOS[self.of], order=self.order)
            return np.asarray(10 ** (ratio / 20))
        if self.of == "absorption":
            return np.asarray(np.sqrt(np.maximum(result.absorption(polarization), 0)))
        return np.asarray(np.sqrt(result._power(polarization, through=POWERS[self.of] == "transmission")))

    def _margins(self, *values: Any) -> Real:
        return _between(db(values[0]), self.min_db, self.max_db)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Shade the forbidden region, on the axes of a response plot."""
        ax = _style.axes(ax)
        limits, (band, _) = ax.get_ylim(), _style.frequency_axis(np.array(self.band))
        for limit, far in ((self.min_db, -400), (self.max_db, 400)):
            if limit is not None:
                ax.fill_between(band, limit, far, color="0.5", alpha=0.25, linewidth=0)
        ax.set_ylim(limits if ax.get_lines() else (-50, 2))
        return ax


@dataclass(frozen=True, repr=False)
class PhaseTarget(WaveRequirement):
    """A phase that a response must have, to ``within_deg``. 6.6° count as 1 dB of margin.

    Its other arguments are as for :class:`Mask`.

    :param frequency: one, or a band (low, high), in hertz.
    :param of: "reflection", "transmission", or "insertion" for :meth:`Scattering.insertion_phase_delay_deg`.
    :param relative_to: other states of the switches. The phase is then that in ``states`` less that in these.
    """

    frequency: float | tuple[float, float]
    phase_deg: float
    _: KW_ONLY
    within_deg: float = 1.0
    of: str = "reflection"
    polarization: Polarization | Sequence[Polarization] = ("TE",)
    theta_deg: float | Sequence[float] = (0.0,)
    phi_deg: float | Sequence[float] = (0.0,)
    states: ArrayLike | None = None
    order: Order = (0, 0)
    into: Polarization | None = None
    relative_to: ArrayLike | None = None
    points: int = 11

    def __post_init__(self) -> None:
        frequency = (checked_band if np.shape(self.frequency) == (2,) else real)("frequency", self.frequency)
        self._set(frequency=frequency, relative_to=frozen_states(self.relative_to))
        self._make_real("phase_deg", "within_deg")
        if not (np.isfinite(self.phase_deg) and 0 < self.within_deg < np.inf):
            raise ValueError(
                f"phase_deg is {self.phase_deg} ± {self.within_deg}; give finite values, within_deg above 0"
            )
        self._check([*AMPLITUDES, "insertion"])

    def _band(self) -> tuple[float, float]:
        return self.frequency if isinstance(self.frequency, tuple) else (self.frequency, self.frequency)

    def _name(self) -> str:
        between = "" if self.relative_to is None else " between states"
        return f"{self.of} phase{between} {self.phase_deg:g}° ± {self.within_deg:g}°"

    def _requests(self, states: Any) -> list[Request]:
        other = [] if self.relative_to is None else [Request("scatter", self.relative_to)]
        return super()._requests(states) + other

    def _values(self, result: Any) -> Complex:
        if self.of != "insertion":
            return self._amplitudes(result, self.of)
        return np.asarray(np.exp(1j * np.radians(self._of_each(result.insertion_phase_delay_deg))))

    def _margins(self, *values: Any) -> Real:
        phasor = values[0] * (values[1].conj() if len(values) > 1 else 1)
        error = phase_deg(phasor * np.exp(-1j * np.radians(self.phase_deg)))
        return np.asarray(_between(error, -self.within_deg, self.within_deg) * DB_PER_DEGREE)


@dataclass(frozen=True, repr=False)
class FunctionMask(Requirement):
    """Limits on any real ``function`` of a result, over a band (low, high) in hertz.

    The function gets a result of the shape [frequency], or [frequency, angle] if there are several angles. It returns
    an array that starts with that shape, or else figures of the whole sweep. The frequencies rise, in unequal steps.

    :param scale: so much of the function counts as 1 dB of margin.
    :param method: "scatter" or "scan".
    """

    band: tuple[float, float]
    function: Callable[[Any], ArrayLike]
    _: KW_ONLY
    at_least: float | None = None
    at_most: float | None = None
    scale: float = 1.0
    method: str = "scatter"
    theta_deg: float | Sequence[float] = (0.0,)
    phi_deg: float | Sequence[float] = (0.0,)
    points: int = 21
    states: ArrayLike | None = None

    def __post_init__(self) -> None:
        self._set(band=checked_band("band", self.band), scale=real("scale", self.scale))
        if not callable(self.function):
            raise ValueError(
                f"function is {self.function!r}; give one of a result, as in lambda r: r.absorption()"
            )
        if not 0 < self.scale < np.inf:
            raise ValueError(f"scale is {self.scale}; give the amount, above 0, that counts as 1 dB")
        check_method(self.method)
        self._check_limits("at_least", "at_most")
        self._check_waves()

    def _band(self) -> tuple[float, float]:
        return self.band

    def _name(self) -> str:
        name = getattr(self.function, "__name__", "function").strip("<>")
        return f"{name} {_limits_text(self.at_least, self.at_most)}"

    def _requests(self, states: Any) -> list[Request]:
        return [request._replace(method=self.method) for request in super()._requests(states)]

    def _values(self, result: Any) -> Real:
        values = np.asarray(self.function(result))
        if values.dtype.kind not in "iuf" or not values.size or not np.isfinite(values).all():
            raise ValueError(f"the function of a mask returned {summary(values)}; return finite real numbers")
        return values.astype(float)

    def _margins(self, *values: Any) -> Real:
        return _between(values[0], self.at_least, self.at_most) / self.scale


AnyRequirement = Requirement | DeviceRequirement


def requirements(specification: Any) -> tuple[AnyRequirement, ...]:
    entries = tuple(specification) if isinstance(specification, Iterable) else (specification,)
    if not entries or not all(isinstance(entry, AnyRequirement) for entry in entries):
        raise ValueError(
            f"specification is {specification!r}; give a list of Mask, PhaseTarget, FunctionMask and RadomeMask"
        )
    return entries
