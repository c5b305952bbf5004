"""One-port circuits."""

from __future__ import annotations

import functools
import numbers
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arrays import Complex, Real, real_array
from .._errors import ValidityWarning, warn
from .._values import NO_FREQUENCY, Dispersive, Value, dispersive, evaluate, tabulate


class Circuit(Value, ABC):
    """A one-port circuit. ``+`` joins two in series and ``|`` in parallel; a plain number is ohms.

    Python applies ``+`` before ``|``, so write ``(R(25e3) | C(18.5 * fF)) + L(0.27 * nH)`` with its brackets.
    """

    @abstractmethod
    def _native(self, frequency: Real) -> _core.loaded.Circuit:
        """The crate's circuit, with functions tabulated at these rising frequencies."""

    def impedance(self, frequency: ArrayLike) -> Complex:
        """The impedance in ohms at frequencies in hertz; infinite for an open circuit."""
        frequency = real_array("frequency", frequency)
        usable = np.unique(frequency[(frequency > 0) & np.isfinite(frequency)])
        return self._native(usable).at(frequency.ravel()).reshape(frequency.shape)

    def _join(self, other: Any, in_series: bool, reverse: bool = False) -> Circuit:
        if not isinstance(other, Circuit | numbers.Number):
            return NotImplemented  # type: ignore[no-any-return]
        parts: list[Circuit] = []
        for part in (self, as_circuit("the circuit", other))[:: -1 if reverse else 1]:
            parts.extend(part.parts if isinstance(part, Joined) and part.in_series == in_series else [part])
        return Joined(tuple(parts), in_series)

    def __add__(self, other: Circuit | complex) -> Circuit:
        return self._join(other, True)

    def __radd__(self, other: complex) -> Circuit:
        return self._join(other, True, reverse=True)

    def __or__(self, other: Circuit | complex) -> Circuit:
        return self._join(other, False)

    def __ror__(self, other: complex) -> Circuit:
        return self._join(other, False, reverse=True)


@dataclass(frozen=True, repr=False)
class Joined(Circuit):
    parts: tuple[Circuit, ...]
    in_series: bool

    def __repr__(self) -> str:
        texts = (f"({part!r})" if isinstance(part, Joined) else repr(part) for part in self.parts)
        return (" + " if self.in_series else " | ").join(texts)

    def _native(self, frequency: Real) -> _core.loaded.Circuit:
        parts = (part._native(frequency) for part in self.parts)
        return functools.reduce(lambda first, second: first.join(second, self.in_series), parts)


def _warn_of_units(value: float, unit: str, likely: str) -> None:
    if value >= 0.01:
        warn(
            f"the value is {value:g} {unit}; for {value:g} {likely} write {value:g} * {likely}",
            ValidityWarning,
        )


@dataclass(frozen=True, repr=False)
class R(Circuit):
    """A resistor. ``R(0)`` is a short, and ``R(math.inf)`` an open circuit."""

    ohms: float

    def __post_init__(self) -> None:
        self._make_real("ohms")
        self._native(NO_FREQUENCY)

    def __repr__(self) -> str:
        return f"R({self.ohms!r})"

    def _native(self, frequency: Real) -> _core.loaded.Circuit:
        return _core.loaded.Circuit.resistor(self.ohms)


@dataclass(frozen=True, repr=False)
class L(Circuit):
    """An inductor, such as ``L(0.27 * nH)``."""

    henries: float

    def __post_init__(self) -> None:
        self._make_real("henries")
        self._native(NO_FREQUENCY)
        _warn_of_units(self.henries, "H", "nH")

    def __repr__(self) -> str:
        return f"L({self.henries!r})"

    def _native(self, frequency: Real) -> _core.loaded.Circuit:
        return _core.loaded.Circuit.inductor(self.henries)


@dataclass(frozen=True, repr=False)
class C(Circuit):
    """A capacitor, such as ``C(18.5 * fF)``."""

    farads: float

    def __post_init__(self) -> None:
        self._make_real("farads")
        self._native(NO_FREQUENCY)
        _warn_of_units(self.farads, "F", "pF")

    def __repr__(self) -> str:
        return f"C({self.farads!r})"

    def _native(self, frequency: Real) -> _core.loaded.Circuit:
        return _core.loaded.Circuit.capacitor(self.farads)


@dataclass(frozen=True, repr=False)
class Impedance(Circuit):
    """Any impedance: a complex number of ``ohms``, or a function of the frequency in hertz."""

    ohms: Dispersive

    def __post_init__(self) -> None:
        self._set(ohms=dispersive("ohms", self.ohms))
        self._native(NO_FREQUENCY)

    def __repr__(self) -> str:
        return f"Impedance({self.ohms!r})"

    def _native(self, frequency: Real) -> _core.loaded.Circuit:
        return _core.loaded.Circuit.impedance(tabulate(evaluate("ohms", self.ohms, frequency), frequency))

    @classmethod
    def measured(cls, frequency: ArrayLike, s11: ArrayLike, *, z0: ArrayLike = 50) -> Impedance:
        """A one-port from its reflection against ``z0`` ohms. It is linear in S11 between the frequencies."""
        frequency, s11 = real_array("frequency", frequency), np.squeeze(s11)
        if frequency.ndim != 1 or not frequency.size or s11.size != frequency.size or s11.ndim > 1:
            raise ValueError(
                f"frequency has shape {frequency.shape} and s11 {s11.shape}; give one S11 for each frequency"
            )
        reference = real_array("z0", np.real_if_close(np.squeeze(z0)))
        if s11.dtype.kind not in "iufc" or not np.all(
            np.isfinite(frequency) & np.isfinite(s11) & (reference > 0)
        ):
            raise ValueError(
                "the one-port has a value that is no finite number; give finite S11, and z0 above zero"
            )
        # The reflection against 50 Ω.
        mismatch = (reference - 50) / (reference + 50)
        s11, rising = np.ravel((s11 + mismatch) / (1 + mismatch * s11)), np.argsort(frequency)
        return cls(_Measured(tuple(frequency[rising].tolist()), tuple(s11[rising].tolist())))


@dataclass(frozen=True)
class _Measured:
    frequency: tuple[float, ...]
    s11: tuple[complex, ...]

    def __repr__(self) -> str:
        return f"<measured from {self.frequency[0]:g} to {self.frequency[-1]:g} Hz>"

    def __call__(self, frequency: Real) -> Complex:
        low, high = self.frequency[0], self.frequency[-1]
        outside = np.extract((frequency < low * (1 - 1e-12)) | (frequency > high * (1 + 1e-12)), frequency)
        if outside.size:
            raise ValueError(
                f"frequency is {outside[0]:g} Hz, but the one-port is measured from {low:g} to {high:g} Hz; "
                "stay in that band"
            )
        s11 = np.interp(frequency, self.frequency, np.array(self.s11, complex))
        return np.where(s11 == 1, np.inf, 50 * (1 + s11) / np.where(s11 == 1, 1, 1 - s11))


def as_circuit(name: str, value: Any) -> Circuit:
    """A circuit as it is; a number, a function or a scikit-rf one-port as an :class:`Impedance`."""
    if isinstance(value, Circuit):
        return value
    if getattr(value, "nports", None) == 1:
        return Impedance.measured(value.f, value.s, z0=value.z0)
    if isinstance(value, type) or not (callable(value) or isinstance(value, numbers.Number)):
        raise ValueError(
            f"{name} is {value!r}; give a circuit such as R(3) + L(0.27 * nH), a number of ohms, a function of "
            "frequency or a scikit-rf one-port"
        )
    return Impedance(value)
