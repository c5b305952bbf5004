"""A switched slot grid, and two of them as a loaded-line phase shifter.

Two shunts b a line θ apart are matched for b = 0 and for b = 2 cot θ, and the delay then grows by 180° − 2θ. So
a step Δ needs θ = 90° − Δ/2, a grid that resonates when on, and b = 2 tan(Δ/2) when off.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from .. import _stack
from .._arrays import Complex, Real, real, real_array
from .._errors import NoSolutionError
from .._lattice import Lattice
from .._media import Item, Layer
from .._shapes import Strip
from .._sheets import Apertures
from .._units import ETA0, LIGHT_SPEED
from .._values import Result, Value
from ._circuit import Circuit, L, R
from ._equivalent import GridCircuit
from ._load import Load, Switch
from ._supercell import Supercell

#: The ports of a wave whose E lies across the slots, at φ = 0.
ACROSS = np.s_[..., ::2, ::2]

#: The slots, as shares of the cell, from which a design may start, and the bounds on its unknowns.
SHARES = (0.01, 0.04, 0.1, 0.2, 0.35, 0.55, 0.8)
LOWEST, HIGHEST, SHIFT = (math.log(1e-3), 0, 0.05), (math.log(0.97), 100, math.pi), 10
#: A radian of phase error counts as this much reflection.
PHASE_WEIGHT = 20
WORST_REFLECTION = 0.2


@dataclass(frozen=True, repr=False)
class SlotGrid(Value):
    """A metal sheet with a slot along x in each cell, and a switch across the slot. It works on E along y.

    :param lattice: the cell: ``a`` from switch to switch along a slot, and ``b`` from slot to slot.
    :param switch_width: the switch's size along the slot.
    :param substrate: a layer behind the metal.
    :param fixed_loads: further loads on the slot, such as a short midway between the switches.
    """

    lattice: Lattice
    slot_width: float
    switch: Switch
    switch_width: float
    _: KW_ONLY
    substrate: Layer | None = None
    fixed_loads: Sequence[Load] = ()

    def __post_init__(self) -> None:
        self._make_real("slot_width", "switch_width")
        if not isinstance(self.switch, Switch):
            raise ValueError(
                f"switch is {self.switch!r}; give a Switch, such as Switch.preset('MEMS') + L(1 * nH)"
            )
        if not isinstance(self.substrate, Layer | None):
            raise ValueError(f"substrate is {self.substrate!r}; give a Layer, or None")
        loads = self.fixed_loads if isinstance(self.fixed_loads, Sequence) else [self.fixed_loads]
        if not all(isinstance(load, Load) and not isinstance(load.circuit, Switch) for load in loads):
            raise ValueError(f"fixed_loads is {self.fixed_loads!r}; give a list of Load that are no switches")
        self._set(fixed_loads=tuple(loads))
        self.stack().lattice._require_unturned("a SlotGrid")

    def stack(self, gaps: ArrayLike = ()) -> _stack.Stack:
        """The grid, and one more behind each of these ``gaps`` of air."""
        sheet = Apertures(
            Strip(self.slot_width), loads=[Load(self.switch, self.switch_width), *self.fixed_loads]
        )
        grid: list[Item] = [sheet] if self.substrate is None else [sheet, self.substrate]
        lengths = real_array("gaps", gaps)
        if lengths.ndim > 1 or not np.all((lengths > 0) & (lengths < np.inf)):
            raise ValueError(f"gaps is {gaps!r}; give a list of lengths in metres, each above zero")
        return _stack.Stack(
            self.lattice, grid + [item for gap in lengths.flat for item in (Layer(gap), *grid)]
        )

    def circuit(self, frequency: ArrayLike) -> GridCircuit:
        """The grid's equivalent circuit at normal incidence."""

        def reflection(load: Circuit) -> Complex:
            result = replace(self, switch=Switch(load, load)).stack().scatter(frequency, states=True)
            if len(result.orders) > 1:
                raise ValueError(
                    f"frequency is up to {result.frequency.max():g} Hz, where the grid has grating lobes and so no "
                    "equivalent circuit; use a lower frequency or a smaller cell"
                )
            return result.s[..., 0, 0]

        bare = replace(self.stack(), items=[] if self.substrate is None else [self.substrate]).scatter(
            frequency
        )
        return GridCircuit._fit(
            bare.frequency, [reflection(R(ohms)) for ohms in (math.inf, 0, ETA0)], bare.s[ACROSS]
        )

    def design_pair(self, step_deg: float, frequency: float) -> GridPair:
        """The pair that is matched in both states, and delays by ``step_deg`` more when off than when on.

        It keeps the cell, and chooses the slot's width, the gap, and an inductance in series with the switch. So
        give the switch only the inductance that it cannot do without. The circuit gives the start, and the finish
        is full-wave. Where the cell or the loss allows no perfect match it gives the best, up to a reflection of 0.2.
        """
        from scipy.optimize import least_squares

        step, frequency = math.radians(real("step_deg", step_deg)), real("frequency", frequency)
        if not 0 < step < math.pi:
            raise ValueError(f"step_deg is {step_deg}; give a step between 0 and 180 degrees, such as 45")
        omega, pitch = 2 * math.pi * frequency, float(self.lattice.vectors[1, 1])
        k = omega / LIGHT_SPEED

        # The unknowns are the slot's share of the cell, as a logarithm, the added reactance over η₀, and k₀ · gap.
        def slotted(x: Real) -> SlotGrid:
            return replace(self, slot_width=pitch * math.exp(x[0]))

        def misses(reflection: ArrayLike, transmission: Sequence[complex]) -> Real:
            phase = np.angle(transmission[0] / transmission[1] * np.exp(-1j * step))
            return np.array([*np.real(reflection), *np.imag(reflection), PHASE_WEIGHT * phase])

        def fit(function: Callable[[Real], Real], start: ArrayLike, first: int) -> tuple[float, Real]:
            # Shifted from zero, so that the relative steps of the differences are all alike.
            shifted = (np.add(values, SHIFT) for values in (start, LOWEST[first:], HIGHEST[first:]))
            x, *bounds = shifted
            found = least_squares(
                lambda x: function(x - SHIFT),
                x,
                bounds=bounds,
                diff_step=2e-4,
                xtol=1e-5,
                ftol=1e-3,
                max_nfev=25,
            )
            return found.cost, found.x - SHIFT

        def from_circuit(share: float) -> tuple[float, list[float]]:
            circuit = slotted(np.log([share])).circuit(frequency)

            def mismatch(x: Real) -> Real:
                s = np.array(
                    [
                        circuit.s(state + 1j * ETA0 * x[0], x[1] / k)
                        for state in (self.switch.on, self.switch.off)
                    ]
                )
                return misses(s[:, 0, 0], s[:, 1, 0].tolist())

            own = self.switch.on.impedance(frequency) + circuit.series_impedance
            resonant = float((circuit.ratio.real / circuit.slot_admittance.imag - own.imag) / ETA0)
            cost, x = fit(mismatch, np.clip([resonant, (math.pi - step) / 2], LOWEST[1:], HIGHEST[1:]), 1)
            # A wide slot with much inductance may match too, but over a narrower band.
            return cost + 0.01 * x[0] ** 2, [math.log(share), *x]

        def pair(x: Real) -> GridPair:
            inductance = max(x[1], 0) * ETA0 / omega
            return GridPair._solve(
                replace(slotted(x), switch=self.switch + L(inductance)), x[2] / k, frequency, inductance
            )

        def full_wave(x: Real) -> Real:
            found = pair(x)
            return misses(found.reflection, found.transmission)

        best = pair(fit(full_wave, min(map(from_circuit, SHARES))[1], 0)[1])
        worst = np.abs(best.reflection).max()
        if worst > WORST_REFLECTION or abs(best.step_deg - step_deg) > 1:
            raise NoSolutionError(
                f"step_deg is {step_deg:g}, but at {frequency:g} Hz the best pair on this cell gives "
                f"{best.step_deg:.1f}° and reflects {worst:.2f}; for a small step use a smaller lattice.b, and for a "
                "large one a smaller lattice.a, or a switch of less inductance and loss"
            )
        return best


@dataclass(frozen=True)
class GridPair(Result):
    """Two grids as a phase shifter, from :meth:`SlotGrid.design_pair`. Its figures are full-wave."""

    #: With its new slot, and with ``inductance`` in its switch.
    grid: SlotGrid
    #: Of air, between the first grid's substrate and the second grid.
    gap: float
    frequency: float
    #: What the design has added in series with the switch, in henries.
    inductance: float
    #: S11 and S21, on and then off.
    reflection: tuple[complex, complex]
    transmission: tuple[complex, complex]

    @classmethod
    def _solve(cls, grid: SlotGrid, gap: float, frequency: float, inductance: float = 0.0) -> GridPair:
        cell = Supercell(grid.stack([gap]), (1, 1), frequency)
        on, off = (cell.scatter(state).s[ACROSS][:, 0].tolist() for state in (True, False))
        return cls(grid, float(gap), frequency, float(inductance), (on[0], off[0]), (on[1], off[1]))

    @property
    def step_deg(self) -> float:
        """How much more it delays when off than when on."""
        return float(np.angle(self.transmission[0] / self.transmission[1], deg=True))
