"""Whether a structure meets a specification, by how much, and where it comes closest to failing."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .._common._arrays import Real
from .._common._errors import ValidityWarning, warn
from .._common._polarization import name_of
from .._common._units import frequency_unit
from .._common._values import Result
from ..plot import _style
from ._dense import Sweep, swept_densely
from ._margins import flat_stacks
from ._specification import AnyRequirement, Requirement, WaveRequirement, frozen_states, requirements

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: A plot of margins shows no more dB than this above the worst one, and above zero.
SHOWN_DB = 10.0


@dataclass(frozen=True)
class Margin:
    """One requirement at its worst point. That is not known of a whole device, or for a figure of a whole sweep."""

    requirement: AnyRequirement
    #: Negative where it is missed.
    margin_db: float
    #: In hertz.
    frequency: float | None = None
    theta_deg: float | None = None
    phi_deg: float | None = None
    #: The name of the incident polarisation, or of the port.
    channel: str | None = None
    #: That of S there.
    error_estimate: float | None = None

    @classmethod
    def _of(cls, sweep: Sweep) -> Margin:
        requirement, worst = sweep.points.requirement, float(sweep.margins.min())
        if not sweep.is_by_point:
            return cls(requirement, worst, error_estimate=float(sweep.error_estimate.max()))
        at, angle, channel, _ = np.unravel_index(sweep.margins.argmin(), sweep.margins.shape)
        name = None
        if isinstance(requirement, WaveRequirement):
            name = (
                f"port {channel}" if requirement.of == "match" else name_of(requirement.polarization[channel])
            )
        frequency, theta, phi = sweep.points.waves()[:, at, angle].tolist()
        return cls(requirement, worst, frequency, theta, phi, name, float(sweep.error_estimate[at, angle]))

    def _asked(self) -> str:
        if not isinstance(self.requirement, Requirement):
            return type(self.requirement).__name__
        unit, name = frequency_unit(self.requirement._band()[1])
        band = " to ".join(dict.fromkeys(f"{end / unit:.5g}" for end in self.requirement._band()))
        return f"{self.requirement._name()}, {band} {name}"

    def _found(self) -> str:
        text = f"{'met' if self.margin_db >= 0 else 'missed'} by {abs(self.margin_db):.2f} dB"
        if self.frequency is None:
            return text
        unit, name = frequency_unit(self.frequency)
        text += f", worst at {self.frequency / unit:.5g} {name}, θ {self.theta_deg:g}°, φ {self.phi_deg:g}°"
        return text if self.channel is None else f"{text}, {self.channel}"

    def __str__(self) -> str:
        return f"{self._asked()}: {self._found()}"


@dataclass(frozen=True, eq=False, repr=False)
class Compliance(Result):
    """The result of :func:`check`. Print it for a line on each requirement."""

    #: In the order of the specification.
    margins: tuple[Margin, ...]
    #: By the number of each requirement that has them: frequencies, and the worst margin at each.
    _curves: dict[int, tuple[Real, Real]] = field(default_factory=dict)

    @property
    def margin_db(self) -> float:
        """The worst of all."""
        return min(margin.margin_db for margin in self.margins)

    @property
    def met(self) -> bool:
        """Whether every requirement holds over its whole band."""
        return self.margin_db >= 0

    def plot(self, ax: Axes | None = None) -> Axes:
        """Plot each requirement's margin over its band, for the worst of its angles and polarisations."""
        ax = _style.axes(ax)
        unit, name = frequency_unit(max((frequency[-1] for frequency, _ in self._curves.values()), default=0))
        for index, (frequency, margin) in self._curves.items():
            worst = [int(margin.argmin())]
            ax.plot(frequency / unit, margin, marker="o", markevery=worst, label=self.margins[index]._asked())
        ax.axhline(0, color="0.25", linestyle="--", linewidth=1)
        top = min(ax.get_ylim()[1], SHOWN_DB + max(0, *(margin.margin_db for margin in self.margins)))
        ax.set_ylim(min(self.margin_db, 0) - 0.05 * top - 0.05 * abs(self.margin_db), top)
        return _style.legend_below(_style.finish(ax, f"Frequency ({name})", "Margin (dB)"))

    def _rows(self) -> dict[str, str]:
        return {f"{index}: {margin._asked()}": margin._found() for index, margin in enumerate(self.margins)}

    def __str__(self) -> str:
        return "\n".join(map(str, self.margins))

    def __repr__(self) -> str:
        return f"<Compliance: {'met' if self.met else 'missed'} by {abs(self.margin_db):.2f} dB>"


@dataclass(frozen=True)
class DenseCheck:
    """A specification over its whole bands."""

    compliance: Compliance
    #: For each requirement on flat stacks, one for each stack.
    sweeps: list[tuple[Sweep, ...]]

    @classmethod
    def of(
        cls, structure: Any, specification: Sequence[AnyRequirement], states: Any, tol: float | None
    ) -> DenseCheck:
        flat = [entry for entry in specification if isinstance(entry, Requirement)]
        stacks = flat_stacks(structure) if flat else []
        sweeps = list(zip(*(swept_densely(stack, flat, states, tol) for stack in stacks), strict=True))
        margins, curves, following = [], {}, iter(sweeps)
        for index, entry in enumerate(specification):
            if isinstance(entry, Requirement):
                worst = min(next(following), key=lambda sweep: sweep.margins.min())
                margins.append(Margin._of(worst))
                curves[index] = worst.points.frequency, worst.margin_db
            else:
                margins.append(Margin(entry, float(entry._device_margins(structure, states, tol).min())))
        return cls(Compliance(tuple(margins), curves), sweeps)

    def warn_of_turned_reflections(self) -> None:
        for text in dict.fromkeys(sweep.turned_reflection() for own in self.sweeps for sweep in own):
            if text is not None:
                warn(text, ValidityWarning)


def check(
    structure: Any,
    specification: Sequence[AnyRequirement] | AnyRequirement,
    *,
    states: ArrayLike | None = None,
    tol: float | None = None,
) -> Compliance:
    """Each requirement's margin on a stack or a radome, over its whole band, with where it is worst.

    A band is swept at 2001 frequencies, and then more closely where the margin is low or S bends sharply.

    :param states: the switches, as for :meth:`Stack.scatter`, for each requirement that has no ``states`` of its own.
    """
    found = DenseCheck.of(structure, requirements(specification), frozen_states(states), tol)
    found.warn_of_turned_reflections()
    return found.compliance
