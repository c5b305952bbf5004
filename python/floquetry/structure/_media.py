"""Layers and their inclusions, half-spaces, impedance sheets and the ground plane."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, ClassVar

import numpy as np

from .._binding import _core
from .._common._arrays import Complex, Real
from .._common._values import NO_FREQUENCY, Dispersive, Value, dispersive, evaluate, tabulate
from . import _conductors
from ._conductors import Roughness
from ._shapes import Shape, as_shapes


class Item(Value, ABC):
    """An entry of a stack."""

    @abstractmethod
    def _native(self, frequency: Real) -> "_core.structure.Item":
        """The crate's item, with functions of frequency tabulated at these rising frequencies."""


#: The circuits that have been handed to the crate so far, each with its native form. The crate tells functions of
#: frequency apart by identity, so equal circuits must share one.
NativeCircuits = list[tuple[Value, "_core.loaded.Circuit"]]


class Post(Value, ABC):
    """What a layer needs of a :class:`Via`."""

    radius: float
    center: tuple[float, float]

    @abstractmethod
    def _native(self, frequency: Real, circuits: NativeCircuits) -> "_core.loaded.Via": ...


@dataclass(frozen=True, repr=False)
class Medium(Value):
    """The material of a half-space, with ε = ``eps_r`` (1 − j ``tan_delta``).

    Each value may be a function of the frequency in hertz. ``eps_r`` and ``mu_r`` may be complex, with loss as a
    negative imaginary part. A metal has a negative or a huge ``eps_r``.
    """

    eps_r: Dispersive = 1.0
    tan_delta: Dispersive = 0.0
    _: KW_ONLY
    mu_r: Dispersive = 1.0

    def __post_init__(self) -> None:
        self._set(**{name: dispersive(name, getattr(self, name)) for name in ("eps_r", "tan_delta", "mu_r")})
        self._native(NO_FREQUENCY)

    def _constants(self, frequency: Real) -> tuple[complex | Complex, complex | Complex]:
        loss = evaluate("tan_delta", self.tan_delta, frequency)
        # Plain operators serve numbers and arrays alike, and NumPy's functions are slow on numbers.
        is_valid = (loss.real >= 0) & (loss.real < np.inf) & (loss.imag == 0)
        if is_valid is not True and not np.all(is_valid):
            raise ValueError(
                f"tan_delta is {np.real_if_close(loss)}; give a finite, real value of zero or more, since less is gain"
            )
        eps, mu = evaluate("eps_r", self.eps_r, frequency), evaluate("mu_r", self.mu_r, frequency)
        return eps if (loss == 0) is True else eps * (1 - 1j * loss), mu

    def _index(self, frequency: Real) -> Real:
        eps, mu = self._constants(frequency)
        squared = np.asarray(eps * mu + 0j)
        # As in the crate, a metal carries no waves.
        return np.where(np.abs(squared.imag) >= 100 * squared.real, 0.0, np.sqrt(squared).real)

    def _native(self, frequency: Real) -> "_core.structure.Material":
        eps, mu = self._constants(frequency)
        return _core.structure.Material(tabulate(eps, frequency), tabulate(mu, frequency))


VACUUM = Medium()


@dataclass(frozen=True, repr=False)
class Inclusion(Value):
    """A ``shape`` of another dielectric, from face to face of a :class:`Layer`. By default it is a hole.

    ``shape`` may also be a list of shapes, or a Shapely geometry. The other values are as for :class:`Medium`.
    """

    shape: Any
    eps_r: Dispersive = 1.0
    tan_delta: Dispersive = 0.0

    def __post_init__(self) -> None:
        shapes = tuple(as_shapes(self.shape))
        if not shapes or not all(isinstance(shape, Shape) for shape in shapes):
            raise ValueError(
                f"shape is {repr(self.shape)[:200]}; give a shape, as in Inclusion(Circle(1.6 * mm))"
            )
        medium = Medium(self.eps_r, self.tan_delta)
        self._set(shape=shapes if shapes[1:] else shapes[0], eps_r=medium.eps_r, tan_delta=medium.tan_delta)

    def _shapes(self) -> tuple[Shape, ...]:
        return self.shape if isinstance(self.shape, tuple) else (self.shape,)

    def _medium(self) -> Medium:
        return Medium(self.eps_r, self.tan_delta)


@dataclass(frozen=True, repr=False)
class Layer(Item):
    """A slab, ``thickness`` metres thick. The other values are as for :class:`Medium`.

    ``eps_x``, ``eps_y`` and ``eps_z`` take the place of ``eps_r`` along one axis each, and ``tan_delta`` holds for all.
    ``rotation_deg`` turns those axes about z, from x towards y. A layer that differs along x and y, or is negative
    along only some axes, needs an ordinary layer between itself and any sheet.

    ``vias`` is a list of the :class:`Via` that run through it, and ``inclusions`` one of its :class:`Inclusion`.
    Where those overlap, the later one holds, unless it would hide the other wholly.
    """

    thickness: float
    eps_r: Dispersive = 1.0
    tan_delta: Dispersive = 0.0
    _: KW_ONLY
    mu_r: Dispersive = 1.0
    eps_z: Dispersive | None = None
    vias: Sequence[Post] = ()
    inclusions: Sequence[Inclusion] = ()
    eps_x: Dispersive | None = None
    eps_y: Dispersive | None = None
    rotation_deg: float = 0.0
    #: What shows of each inclusion, if a lattice has made them overlap.
    _pieces: ClassVar[tuple[tuple[Shape, Inclusion], ...] | None] = None

    def __post_init__(self) -> None:
        self._make_real("thickness", "rotation_deg")
        vias = tuple(self.vias) if isinstance(self.vias, Iterable) else (self.vias,)
        if not all(isinstance(via, Post) for via in vias):
            raise ValueError(f"vias is {self.vias!r}; give a list of vias, as in [Via(0.25 * mm)]")
        inclusions = tuple(self.inclusions) if isinstance(self.inclusions, Iterable) else (self.inclusions,)
        if not all(isinstance(inclusion, Inclusion) for inclusion in inclusions):
            raise ValueError(
                f"inclusions is {repr(self.inclusions)[:200]}; give a list of them, as in [Inclusion(Circle(1.6 * mm))]"
            )
        self._set(vias=vias, inclusions=inclusions)
        for name in ("eps_x", "eps_y", "eps_z"):
            if getattr(self, name) is not None:
                self._set(**{name: dispersive(name, getattr(self, name))})
        medium = self._medium()
        self._set(eps_r=medium.eps_r, tan_delta=medium.tan_delta, mu_r=medium.mu_r)
        self._native(NO_FREQUENCY)

    def _medium(self) -> Medium:
        return Medium(self.eps_r, self.tan_delta, mu_r=self.mu_r)

    def _parts(self) -> list[tuple[Shape, Inclusion]]:
        """Each shape that is solved, with its inclusion."""
        if self._pieces is not None:
            return list(self._pieces)
        return [(shape, inclusion) for inclusion in self.inclusions for shape in inclusion._shapes()]

    def _as_drawn(self) -> "Layer":
        """The layer without what a lattice has made of it."""
        return self if self._pieces is None else replace(self)

    def _native(self, frequency: Real, circuits: NativeCircuits | None = None) -> "_core.structure.Item":
        def along(name: str) -> Any:
            name = "eps_r" if getattr(self, name) is None else name
            loss = evaluate("tan_delta", self.tan_delta, frequency)
            return tabulate(evaluate(name, getattr(self, name), frequency) * (1 - 1j * loss), frequency)

        material = self._medium()._native(frequency)
        eps_z = None if self.eps_z is None else along("eps_z")
        is_plain = self.eps_x is None and self.eps_y is None
        axes = None if is_plain else (along("eps_x"), along("eps_y"), self.rotation_deg)
        vias = [via._native(frequency, [] if circuits is None else circuits) for via in self.vias]
        inclusions = [
            (shape._native(), tabulate(inclusion._medium()._constants(frequency)[0], frequency))
            for shape, inclusion in self._parts()
        ]
        return _core.structure.Item.layer(self.thickness, material, eps_z, vias, inclusions, axes)


@dataclass(frozen=True, repr=False)
class ImpedanceSheet(Item):
    """A uniform sheet, such as a resistive film: ``impedance`` in ohms per square, or a function of frequency."""

    impedance: Dispersive

    def __post_init__(self) -> None:
        self._set(impedance=dispersive("impedance", self.impedance))

    def _native(self, frequency: Real) -> "_core.structure.Item":
        values = evaluate("impedance", self.impedance, frequency)
        return _core.structure.Item.impedance_sheet(tabulate(values, frequency))


@dataclass(frozen=True, repr=False)
class Ground(Item):
    """Solid metal. It may end a stack, which then has front ports only.

    It is perfect, unless it has a ``conductivity`` and perhaps a ``roughness``, which are as for :class:`Patches`.
    """

    _: KW_ONLY
    conductivity: Dispersive | None = None
    roughness: Roughness = None

    def __post_init__(self) -> None:
        self._set(**_conductors.checked(self.conductivity, self.roughness))
        self._native(NO_FREQUENCY)

    def _native(self, frequency: Real) -> "_core.structure.Item":
        return _core.structure.Item.ground(_conductors.native(self.conductivity, self.roughness, frequency))
