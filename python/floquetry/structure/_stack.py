"""A stack of sheets and layers: the entry to every periodic computation.

``results`` and ``plot`` build on this module, so a method that solves or draws imports them when it is called.
"""

from __future__ import annotations

import copy
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from .._binding import _core
from .._common._accuracy import Accuracy
from .._common._arrays import Real
from .._common._polarization import Polarization
from .._common._values import NO_FREQUENCY, Value, html_table
from .._common._waves import Order, Waves
from ._account import Account, native_stack
from ._circuit import R
from ._common_cell import on_common_cell
from ._endless import EndlessArray, Mode
from ._fitting import fitted
from ._guided import GuidedWaves
from ._lattice import Lattice
from ._load import circuits_of
from ._media import VACUUM, Ground, Item, Layer, Medium
from ._sheets import Sheet
from ._states import in_states, loads_of, with_circuits

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ..results._solves import (
        GSM,
        ArrayScan,
        Field,
        Pattern,
        Scattering,
        SheetField,
        SimulatorResponse,
    )


@dataclass(frozen=True, repr=False)
class Stack(Value, EndlessArray, GuidedWaves):
    """One cell of a periodic structure: ``items`` are its sheets and layers, from the front along +z.

    ``front`` and ``back`` are the half-spaces, each a :class:`Medium` or just its ε_r. The front must be lossless.
    Where sheets' own lattices share a small cell, ``lattice`` and ``items`` become those of that cell.
    """

    lattice: Lattice
    items: Sequence[Item]
    _: KW_ONLY
    front: Medium = VACUUM
    back: Medium = VACUUM

    def __post_init__(self) -> None:
        if not isinstance(self.lattice, Lattice):
            raise ValueError(f"lattice is {self.lattice!r}; give a Lattice, as in Lattice(11 * mm, 11 * mm)")
        try:
            self._set(items=tuple(self.items))
        except TypeError:
            raise ValueError(f"items is {self.items!r}; give a list of sheets and layers") from None
        for index, item in enumerate(self.items):
            if not isinstance(item, Item):
                raise ValueError(
                    f"item {index} is {item!r}; give a Layer, a sheet or Ground(); shapes go in Apertures or Patches"
                )
        for side in ("front", "back"):
            if not isinstance(getattr(self, side), Medium):
                self._set(**{side: Medium(getattr(self, side))})
        lattice, items = on_common_cell(self.lattice, self.items)
        self._set(lattice=lattice, items=items)
        self._set(items=fitted(self.items, self.lattice, self._check))

    def _check(self, items: Sequence[Item]) -> None:
        self._set(items=items)
        self._account()

    def _account(self) -> Account:
        """What the crate makes of the items. It is kept until a copy of the stack gets other items."""
        known: Account | None = self.__dict__.get("_known_account")
        if known is None or known.items is not self.items:
            known = Account.of(self.items, self._unturned()._native(NO_FREQUENCY))
            self._set(_known_account=known)
        return known

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in self.__dict__.items() if name != "_known_account"}

    def __copy__(self) -> Stack:
        stack = object.__new__(type(self))
        stack.__dict__.update(self.__dict__)
        return stack

    def _unturned(self) -> Stack:
        """The stack in the crate's frame, in which a₁ lies along x."""
        stack = copy.copy(self)
        stack._set(lattice=self.lattice._unturned())
        return stack

    def _native(self, frequency: Real) -> _core.structure.Stack:
        self.lattice._require_unturned("this computation")
        return native_stack(self.lattice, self.items, self.front, self.back, frequency)

    def describe(self) -> str:
        """The stack as the solver takes it: each sheet's model, what each via and load joins, and what floats.

        Print it to check a board before solving it. The wording may change.
        """
        return self._unturned()._native(NO_FREQUENCY).describe()

    def _repr_html_(self) -> str:
        rows = [
            ("front", self.front),
            *enumerate(self.items),
            *([] if self._grounded else [("back", self.back)]),
        ]
        return html_table(f"Stack on {self.lattice!r}", ((name, repr(part)) for name, part in rows))

    @property
    def _grounded(self) -> bool:
        return bool(self.items) and isinstance(self.items[-1], Ground)

    @property
    def _is_closed(self) -> bool:
        return self._grounded and len(self.items) > 1 and isinstance(self.items[0], Ground)

    def _driven(self, frequency: Real) -> _core.arrays.FedStack:
        return _core.arrays.FedStack(self._native(frequency))

    def _port_impedances(self) -> tuple[float, ...]:
        return tuple(
            port.ohms for part in loads_of(self._account()) for port in circuits_of(part)[0]._ports()
        )

    def _native_mode(self, mode: Mode) -> int:
        count = max(len(self._port_impedances()), 1)
        for port in range(count):
            if mode is None or mode in (port, f"port {port}"):
                return port
        raise ValueError(
            f"mode is {mode!r}; give the number of one of the stack's {count} ports, counted from 0"
        )

    def _mode_name(self, mode: Mode) -> str:
        return f"port {self._native_mode(mode)}"

    def _port(self, mode: Mode, frequency: Real, *, driven: bool = True) -> int:
        return self._native_mode(mode)

    def _front_index(self, frequency: Real) -> Real:
        return self.front._index(frequency)

    def _sheet_item(self, sheet: int) -> int:
        """The place among all items of the ``sheet``-th patterned sheet."""
        places = [index for index, item in enumerate(self.items) if isinstance(item, Sheet)]
        try:
            return places[sheet]
        except (IndexError, TypeError):
            raise ValueError(
                f"sheet is {sheet!r}; the stack has {len(places)} patterned sheets, counted from 0"
            ) from None

    def _layer_item(self, layer: int | None) -> tuple[int, Layer]:
        """The layer that is item ``layer``, by default the thickest, with its place among all items."""
        layers = {index: item for index, item in enumerate(self.items) if isinstance(item, Layer)}
        if layer is None and layers:
            layer = max(layers, key=lambda index: layers[index].thickness)
        if layer not in layers:
            raise ValueError(
                f"layer is {layer!r}, but the stack's layers are the items {list(layers)}; give one of them"
            )
        return layer, layers[layer]

    def _default_tolerances(self) -> tuple[float, float]:
        return self._account().tolerances

    def scatter(
        self,
        frequency: ArrayLike,
        theta_deg: ArrayLike = 0,
        phi_deg: ArrayLike = 0,
        *,
        phase_deg: Sequence[ArrayLike] | None = None,
        states: ArrayLike | None = None,
        tol: float | None = None,
        level: int | None = None,
        interpolate: bool = True,
        max_memory: float | None = None,
    ) -> Scattering:
        """Solve for plane waves. Frequency and angles broadcast, and the result takes their shape.

        :param frequency: in hertz.
        :param theta_deg: from the normal, in the front half-space. 90 gives the limit of grazing incidence.
        :param phi_deg: the direction of k_t, from x towards y.
        :param phase_deg: the lags (ψ₁, ψ₂) per cell along the lattice vectors, in place of the angles.
        :param states: which switches are on, as booleans [switch, ix, iy] with switches in stack order. The last two
            sizes are the supercell, whose harmonics the result counts. A flat list sets every cell alike.
        :param tol: bounds the absolute error of every entry of S; 1e-3 by default, 1e-2 for intricate artwork.
            Where it is out of reach, a :class:`ConvergenceWarning` says what was reached. With polygons or a
            resistive sheet, the default only warns above 1e-2.
        :param level: pins the truncations at this level, from 1 to 10, instead of refining them.
        :param interpolate: whether a long sweep may be interpolated between solves, to well within ``tol``.
        :param max_memory: about the most that the solver may take, in bytes; 4e9 by default.
        """
        from ..results._solves import Scattering, scatter_loaded

        waves = Waves.of(frequency, theta_deg, phi_deg, phase_deg)
        accuracy = self._accuracy(tol, level, interpolate, max_memory)
        stack, own = self._unturned(), waves.for_solver(self.lattice.rotation_deg)
        if states is not None or loads_of(self._account()):
            return scatter_loaded(stack, own, states, accuracy)._seen_from(waves, self.lattice)
        return Scattering._solve(stack, own, accuracy)._seen_from(waves, self.lattice)

    def with_states(self, states: ArrayLike) -> Stack:
        """The stack with its switches set alike in every cell: one boolean for all, or one for each in stack order."""
        account, stack = self._account(), copy.copy(self)
        circuits = in_states(account, states)
        stack._set(items=with_circuits(account, circuits))
        if stack._account().load_places != account.load_places:
            # Two loads in one via have become equal, and would be taken for one. Shorts in series tell them apart.
            items = (item for item, _ in account.load_places)
            distinct = [sum([R(0)] * item, circuit) for item, circuit in zip(items, circuits, strict=True)]
            stack._set(items=with_circuits(account, distinct))
        return stack

    def scan(
        self,
        frequency: ArrayLike,
        theta_deg: ArrayLike = 0,
        phi_deg: ArrayLike = 0,
        *,
        phase_deg: Sequence[ArrayLike] | None = None,
        states: ArrayLike | None = None,
        tol: float | None = None,
        level: int | None = None,
        interpolate: bool = True,
        max_memory: float | None = None,
    ) -> ArrayScan:
        """Drive the :class:`Port` of every cell, as a phased array that radiates through the front.

        Arguments are as for :meth:`WaveguideArray.scan`, and ``states`` as for :meth:`with_states`. The array is seen
        from its front, as :meth:`plot_cell` draws it.
        """
        from ..results._solves import ArrayScan

        waves, stack = (
            Waves.of(frequency, theta_deg, phi_deg, phase_deg),
            self if states is None else self.with_states(states),
        )
        return ArrayScan._solve(stack, waves, self._accuracy(tol, level, interpolate, max_memory))

    def waveguide_simulator(
        self,
        frequency: ArrayLike,
        width: float,
        *,
        mode: str = "TE10",
        height: float | None = None,
        states: ArrayLike | None = None,
        tol: float | None = None,
    ) -> SimulatorResponse:
        """One mode of a guide ``width`` wide along x, with the stack filling its cross-section.

        One side wall stands on the cell's border x = −a/2. All walls must be mirror planes of the pattern. The floor
        lies on y = −b/2, or on a skewed lattice on y = 0.

        :param mode: such as "TE20" or "TM11". What the stack turns into other modes is missing from the result.
        :param height: of the guide along y, for a mode that varies that way.
        :param states: True, False, or booleans [switch, ix, iy] for the cells inside the guide, which its walls mirror.
        """
        from ..results._solves import SimulatorResponse

        return SimulatorResponse._solve(self, frequency, width, tol, states, mode, height)

    def gsm(
        self,
        frequency: ArrayLike,
        theta_deg: ArrayLike = 0,
        phi_deg: ArrayLike = 0,
        *,
        phase_deg: Sequence[ArrayLike] | None = None,
        harmonics: int | Sequence[Order] = 1,
        tol: float | None = None,
        level: int | None = None,
        max_memory: float | None = None,
    ) -> GSM:
        """The generalized scattering matrix, evanescent harmonics included. Arguments are as for :meth:`scatter`.

        :param harmonics: the orders (m, n) to keep, or how many of ``lattice.harmonics``.
        """
        from ..results._solves import GSM

        waves = Waves.of(frequency, theta_deg, phi_deg, phase_deg)
        return GSM._solve(self, waves, harmonics, self._accuracy(tol, level, max_memory=max_memory))

    def field(
        self,
        frequency: float | None = None,
        polarization: Polarization = "TE",
        theta_deg: float = 0,
        phi_deg: float = 0,
        *,
        phase_deg: Sequence[float] | None = None,
        side: str = "front",
        port: int | None = None,
        band: int | None = None,
        leaky: bool | complex = False,
        states: ArrayLike | None = None,
        tol: float | None = None,
        level: int | None = None,
        max_memory: float | None = None,
    ) -> Field:
        """E and H everywhere, with the currents and the losses, for a plane wave of 1 V/m.

        :param side: where the wave arrives from. Its phase is 0 at the origin of that face, and the angles give k_t as
            in :meth:`scatter`.
        :param port: drives this port of every cell in place of the wave, with 1 W available. The angles steer it.
        :param band: gives that band's mode at ``phase_deg``, counted from 0 and without loss. It needs no frequency.
        :param leaky: True gives the mode of :meth:`leaky_mode`, and a k_t/k₀ the mode near that guess.
        :param states: as for :meth:`with_states`.
        :param tol: bounds the error relative to the peak; 1e-2 by default, which only warns above 5e-2.
        """
        from ..results._solves import Field, excitation_of

        excitation = excitation_of(
            frequency,
            polarization,
            theta_deg,
            phi_deg,
            phase_deg=phase_deg,
            side=side,
            port=port,
            band=band,
            leaky=leaky,
        )
        accuracy = Accuracy.of(tol, level, max_memory=max_memory, defaults=_core.field.default_tolerances())
        return Field._solve(self if states is None else self.with_states(states), excitation, accuracy)

    def sheet_field(
        self,
        frequency: float,
        polarization: Polarization = "TE",
        theta_deg: float = 0,
        phi_deg: float = 0,
        *,
        sheet: int = 0,
        x: ArrayLike | None = None,
        y: ArrayLike | None = None,
        tol: float | None = None,
        max_memory: float | None = None,
    ) -> SheetField:
        """The field in a sheet's apertures, or the current on its patches, for a wave of 1 V/m from the front.

        :param sheet: counts the patterned sheets from the front.
        :param x: with ``y``, the points, which broadcast; by default a grid over the cell.
        """
        from ..results._solves import SheetField

        waves = Waves.of(frequency, theta_deg, phi_deg, None)
        return SheetField._solve(
            self, waves, polarization, sheet, x, y, self._accuracy(tol, None, max_memory=max_memory)
        )

    def dipole_pattern(
        self,
        frequency: float,
        theta_deg: ArrayLike,
        phi_deg: ArrayLike = 0,
        *,
        depth: float | None = None,
        angle_deg: float = 0,
        center: tuple[float, float] = (0, 0),
        tol: float = 1e-2,
    ) -> Pattern:
        """The far field in front of the stack of a short dipole inside it, parallel to the sheets.

        For a dipole along x, φ = 0 is the E-plane and φ = 90° the H-plane; a fixed θ gives a conical cut. The
        directivity counts radiation to both sides, but not surface waves or loss.

        :param depth: behind the front face; by default the middle of the thickest layer.
        :param angle_deg: the dipole's direction, from x towards y.
        :param tol: bounds the error of the field, relative to its largest value.
        """
        from ..results._solves import dipole_pattern

        return dipole_pattern(self, frequency, theta_deg, phi_deg, depth, angle_deg, center, tol)

    def plot_cell(self, sheet: int = 0, ax: Axes | None = None) -> Axes:
        """Draw a patterned sheet from the front, with its loads, the vias and inclusions beside it, and the cell."""
        from ..plot._cell import plot_cell

        in_layers = any(item.vias or item.inclusions for item in self.items if isinstance(item, Layer))
        only_layers = in_layers and not any(isinstance(item, Sheet) for item in self.items)
        return plot_cell(self, None if only_layers else self._sheet_item(sheet), ax)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the stack from the side, cut through the first shape of each sheet, with all its vias."""
        from ..plot._section import plot_section

        return plot_section(self._unturned(), ax)

    def plot_exploded(self, ax: Axes | None = None) -> Axes:
        """Draw one cell in three dimensions, with its items pulled apart and its front on top.

        :param ax: must have ``projection="3d"``.
        """
        from ..plot._exploded import plot_exploded

        return plot_exploded(self, ax)
