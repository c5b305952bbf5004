"""Switches, and the place of a load on its sheet."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

from .._binding import _core
from .._common._arrays import Real, point, whole
from .._common._units import fF
from .._common._values import NO_FREQUENCY, Value
from .._geometry._arcs import rotation
from ._circuit import C, Circuit, R, as_circuit
from ._shapes import Ring, Shape, Strip

#: The resistance when on, and the resistance and capacitance in parallel when off.
PRESETS = {
    "HPND-4005": (4.7, 12.52e3, 18.5 * fF),
    "HPND-4028": (2.3, 6.12e3, 35 * fF),
    "HPND-4038": (1.5, 4e3, 52 * fF),
    "MEMS": (0.1, 60e3, 18.5 * fF),
}


@dataclass(frozen=True, repr=False)
class Switch(Value):
    """A part with two states, such as a p-i-n diode. ``+`` and ``|`` join a circuit to both states."""

    on: Circuit
    off: Circuit
    _joins_networks = True

    def __post_init__(self) -> None:
        self._set(on=as_circuit("on", self.on), off=as_circuit("off", self.off))

    @classmethod
    def preset(cls, name: str) -> Switch:
        """The diode "HPND-4005", "HPND-4028" or "HPND-4038", or a "MEMS" switch, without its leads' inductance."""
        if not isinstance(name, str) or name.upper() not in PRESETS:
            raise ValueError(f"name is {name!r}; give one of {', '.join(PRESETS)}")
        on, off, capacitance = PRESETS[name.upper()]
        return cls(R(on), R(off) | C(capacitance))

    def __add__(self, other: Any) -> Switch:
        return Switch(self.on + other, self.off + other)

    def __or__(self, other: Any) -> Switch:
        return Switch(self.on | other, self.off | other)

    __radd__, __ror__ = __add__, __or__


def circuits_of(part: Circuit | Switch | None) -> list[Circuit]:
    """One circuit, or those for on and off, or none."""
    return [part.on, part.off] if isinstance(part, Switch) else [] if part is None else [part]


@dataclass(frozen=True, repr=False)
class Load(Value):
    """A circuit or a :class:`Switch` across a slot, or in a gap of a metal strip.

    Across a slot it is a uniform current, ``width`` metres wide, and its voltage is the slot's, averaged over that
    width. In a strip, ``width`` is the length of the gap. It fits strips, rings, rectangles and polygons. It may
    also lie in a gap that the drawing leaves between two pads, and is then as wide as they face each other.

    :param circuit: may also be a number of ohms, a function of the frequency in hertz, or a one-port.
    :param center: a point (x, y) of the cell that the load passes through. By default it is the shape's centre.
    :param angle_deg: places it round a ring instead, from x towards y; by default 0.
    :param shape: which of the sheet's shapes, from 0. By default the one that holds ``center``, or else the first.
    :param direction_deg: which way a rectangle or polygon runs there. By default the load crosses the shortest way.
    :param plane: makes it the end of a microstrip or stripline, which leaves the gap towards ``direction_deg``. The
        circuit then lies between the line and its ground, so many metres further on. Behind the gap the line must run
        on straight, and end open. That stub, the gap and the line up to the plane are calibrated out.
    """

    circuit: Circuit | Switch
    width: float
    _: KW_ONLY
    center: tuple[float, float] | None = None
    angle_deg: float | None = None
    shape: int | None = None
    direction_deg: float | None = None
    plane: float | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.circuit, Switch):
            self._set(circuit=as_circuit("circuit", self.circuit))
        if any(port.outer_radius is not None for own in circuits_of(self.circuit) for port in own._ports()):
            raise ValueError(
                f"circuit is {self.circuit!r}; only a Via can be a coaxial probe, so leave outer_radius out"
            )
        given = [name for name in ("angle_deg", "direction_deg", "plane") if getattr(self, name) is not None]
        self._make_real("width", *given)
        if self.plane is not None and self.direction_deg is None:
            raise ValueError(
                f"plane is {self.plane:g} m, but which way is not given; give the line's direction_deg"
            )
        if self.center is not None:
            self._set(center=point("center", self.center))
            if self.angle_deg is not None:
                raise ValueError("both center and angle_deg are given; place the load with one of them")
        if self.shape is not None:
            self._set(shape=whole("shape", self.shape))
        self._native(NO_FREQUENCY)

    def _native(self, frequency: Real) -> _core.loaded.Load:
        if isinstance(self.circuit, Switch):
            return _core.loaded.Load(
                self, self.circuit.on._native(frequency), self.circuit.off._native(frequency)
            )
        return _core.loaded.Load(self, self.circuit._native(frequency), None)

    def _host(self, shapes: Sequence[Shape]) -> Shape | None:
        """The shape that it is on, unless its centre decides that."""
        index = 0 if self.shape is None and self.center is None else self.shape
        return None if index is None or index >= len(shapes) else shapes[index]

    def _pinned(self, shapes: Sequence[Shape]) -> Load:
        """The same load with its place spelt out, so that it stays there when its shape is redrawn."""
        host, direction = self._host(shapes), self.direction_deg
        if host is None or self.center is not None:
            return self
        center = complex(*host.center)
        if isinstance(host, Ring):
            center += (host.inner + host.outer) / 2 * rotation(self.angle_deg or 0.0)
        elif isinstance(host, Strip):
            direction = host.rotation_deg
        return replace(self, center=(center.real, center.imag), angle_deg=None, direction_deg=direction)

    def _attach(self, sheet: _core.structure.Sheet, frequency: Real) -> _core.structure.Sheet:
        return self._native(frequency).attach(sheet)
