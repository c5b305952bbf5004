"""An endless array of guides that open through a ground plane."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ..._binding import _core
from ..._common._arrays import Real, real
from ..._common._values import NO_FREQUENCY, Dispersive, Value
from ..._common._waves import Waves
from ...results._scan import ArrayScan
from ...structure._account import native_stack
from ...structure._endless import EndlessArray, Mode
from ...structure._fitting import fitted
from ...structure._lattice import Lattice
from ...structure._media import VACUUM, Item, Layer, Medium
from ...structure._shapes import Shape
from ...structure._sheets import Apertures
from ._modes import checked_shape, guide_modes
from ._receive import ArrayReception

if TYPE_CHECKING:
    pass


@dataclass(frozen=True, repr=False)
class WaveguideArray(Value, EndlessArray):
    """An endless array of guides in the plane z = 0, radiating towards +z.

    A ``mode`` is named as by :func:`guide_modes`; ``None`` is the first guide's lowest. With several guides to a cell
    the name ends in the guide's place, as in "TE10[1]".

    :param guide: a ``Circle``, a ``Ring`` (coaxial) or a ``Rectangle``, or a list; those may touch, but not overlap.
        Or polygons, such as a ridged guide, with walls between them and no iris.
    :param eps_r: with ``tan_delta``, the guides' filling, as for :class:`Medium`.
    :param cover: layers and sheets, listed from the aperture outwards. The first must be a layer.
    :param iris: the opening of a thin iris in the aperture plane, on a guide's centre: a circle or ring in a round
        guide, or a rectangle in a rectangular one. ``Apertures`` gives several openings, a thickness and a fill.
    :param plugs: layers inside each guide, from the aperture inwards. The modes' reference plane lies behind them.
    """

    lattice: Lattice
    guide: Shape | Sequence[Shape]
    eps_r: Dispersive = 1.0
    tan_delta: Dispersive = 0.0
    _: KW_ONLY
    cover: Sequence[Item] = ()
    iris: Shape | Apertures | None = None
    plugs: Sequence[Layer] = ()

    def __post_init__(self) -> None:
        if not isinstance(self.lattice, Lattice):
            raise ValueError(f"lattice is {self.lattice!r}; give a Lattice, as in Lattice(10 * mm, 10 * mm)")
        self.lattice._require_unturned("a WaveguideArray")
        if not isinstance(self.cover, list | tuple) or not all(isinstance(item, Item) for item in self.cover):
            raise ValueError(
                f"cover is {self.cover!r}; give a list of layers and sheets, as in [Layer(1 * mm, 3)]"
            )
        if not isinstance(self.plugs, list | tuple) or not all(
            isinstance(plug, Layer) for plug in self.plugs
        ):
            raise ValueError(f"plugs is {self.plugs!r}; give a list of layers, as in [Layer(2 * mm, 3)]")
        if isinstance(self.iris, Apertures) and (
            self.iris.loads or self.iris.conductivity or self.iris.sheet_impedance or self.iris.lattice
        ):
            raise ValueError(f"iris is {self.iris!r}; give it only shapes, a thickness and a fill")
        if isinstance(self.guide, list | tuple) and self.guide:
            self._set(guide=tuple(self.guide))
        self._set(plugs=tuple(self.plugs))
        filling = Medium(self.eps_r, self.tan_delta)
        if np.any(filling._index(NO_FREQUENCY) == 0):
            raise ValueError(f"eps_r is {self.eps_r}, which is a metal; fill the guides with a dielectric")
        self._set(cover=tuple(self.cover), eps_r=filling.eps_r, tan_delta=filling.tan_delta)
        self._set(cover=fitted(self.cover, self.lattice, self._check))

    def _check(self, cover: Sequence[Item]) -> None:
        self._set(cover=cover)
        self._native(NO_FREQUENCY)

    def _guides(self) -> tuple[Any, ...]:
        return self.guide if isinstance(self.guide, tuple) and self.guide else (self.guide,)

    def _native(self, frequency: Real) -> _core.arrays.WaveguideArray:
        if frequency.size and self.cover:
            # This warns of the models in the cover that are out of their range.
            self._native_cover(frequency)
        iris = self.iris
        shapes, thickness, fill = (
            (iris.shapes, iris.thickness, iris.fill)
            if isinstance(iris, Apertures)
            else (() if iris is None else (iris,), 0.0, VACUUM)
        )
        return _core.arrays.WaveguideArray(
            self.lattice._native(),
            [checked_shape("guide", guide) for guide in self._guides()],
            (
                Medium(self.eps_r, self.tan_delta)._native(frequency),
                [plug._native(frequency) for plug in self.plugs],
            ),
            ([checked_shape("iris", shape) for shape in shapes], thickness, fill._native(frequency)),
            [item._native(frequency) for item in self.cover],
        )

    def _native_at(self, frequency: float) -> _core.arrays.WaveguideArray:
        return self._native(Waves.of(frequency, 0, 0, None).distinct_frequencies())

    _driven = _native

    def _mode_name(self, mode: Mode) -> str:
        if mode is not None and not isinstance(mode, str):
            raise ValueError(f"mode is {mode!r}; give a name, such as {self._mode_name(None)!r}")
        return guide_modes(self._guides()[0], 1)[0].name if mode is None else mode

    _native_mode = _mode_name

    def _port(self, mode: Mode, frequency: Real, *, driven: bool = True) -> int:
        inside = frequency * Medium(self.eps_r, self.tan_delta)._index(frequency)
        worst = float(frequency[inside.argmin() if driven else inside.argmax()])
        return self._native_at(worst).port(self._mode_name(mode), worst)

    def _native_cover(self, frequency: Real) -> _core.structure.Stack:
        return native_stack(self.lattice, self.cover, VACUUM, VACUUM, frequency)

    def _default_tolerances(self) -> tuple[float, float]:
        return self._native_cover(NO_FREQUENCY).default_tolerances()

    def _ports_at(self, frequency: float) -> tuple[str, ...]:
        return self.propagating_modes(frequency)

    def propagating_modes(self, frequency: float) -> tuple[str, ...]:
        """The names of the modes that propagate in the guide, by rising cut-off."""
        frequency = real("frequency", frequency)
        return tuple(self._native_at(frequency).propagating_modes(frequency))

    def scan(
        self,
        frequency: ArrayLike,
        theta_deg: ArrayLike = 0,
        phi_deg: ArrayLike = 0,
        *,
        phase_deg: Sequence[ArrayLike] | None = None,
        tol: float | None = None,
        level: int | None = None,
        interpolate: bool = True,
        max_memory: float | None = None,
    ) -> ArrayScan:
        """Drive all elements, steered to each direction. Frequency and angles broadcast to the result's shape.

        :param phase_deg: the lags (ψ₁, ψ₂) per cell along the lattice vectors, in place of the angles. They may steer
            the beam beyond the horizon.
        :param tol: bounds the absolute error of every reflected and radiated amplitude, as in :meth:`Stack.scatter`.
        :param level: pins the truncations at this level, from 1 to 10, instead of refining them.
        :param interpolate: whether long sweeps and maps may be interpolated between solves, within ``tol``.
        :param max_memory: about the most that the solver may take, in bytes; 4e9 by default.
        """
        waves = Waves.of(frequency, theta_deg, phi_deg, phase_deg)
        return ArrayScan._solve(self, waves, self._accuracy(tol, level, interpolate, max_memory))

    def receive(
        self,
        frequency: ArrayLike,
        theta_deg: ArrayLike = 0,
        phi_deg: ArrayLike = 0,
        *,
        load: Dispersive | Sequence[Dispersive] = 0.0,
        tol: float | None = None,
        max_memory: float | None = None,
    ) -> ArrayReception:
        """Solve for a plane wave that arrives from each direction. Arguments are as for :meth:`scan`.

        :param load: the reflection coefficient that ends the guides at their reference plane, for all modes that
            propagate: 0 is matched and −1 a short. It may be a function of frequency, or a list with one per guide.
        """
        waves = Waves.of(frequency, theta_deg, phi_deg, None)
        return ArrayReception._solve(self, waves, load, self._accuracy(tol, max_memory=max_memory))
