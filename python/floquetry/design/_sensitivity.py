"""The derivatives of a result by the parameters of the function that builds its stack."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .._binding import _core
from .._common._accuracy import Accuracy
from .._common._arrays import Complex, Real, real
from .._common._errors import ValidityWarning, warn
from .._common._values import Result
from .._common._waves import Waves
from ..plot import _charts
from ..results._scan import ArrayScan
from ..results._scattering import Scattering
from ..structure._stack import Stack
from ..structure._states import count_switches

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: A function of a result is differenced over a step that changes the amplitudes by this much.
LINEAR_CHANGE = 1e-6
#: The step of φ, which stands for that of a lattice's rotation.
TURN_DEG = 0.02


def check_method(method: str) -> None:
    """It must name one of the two solves of a :class:`Stack` that have derivatives."""
    if method not in ("scatter", "scan"):
        raise ValueError(f"method is {method!r}; give 'scatter' or 'scan'")


@dataclass(frozen=True, eq=False, repr=False)
class Sensitivity(Result):
    """The result of :func:`sensitivity`. Derivatives are per unit of the parameter, such as per metre."""

    parameters: dict[str, float]
    #: A :class:`Scattering`, or for a scan an :class:`ArrayScan`.
    result: Any
    #: By parameter, the derivative of each of the result's fields that hold amplitudes.
    _slopes: dict[str, dict[str, Complex]]

    @property
    def ds(self) -> dict[str, Complex]:
        """dS/dp by name, with the shape of ``result.s``."""
        return {name: replace(self.result, **slopes).s for name, slopes in self._slopes.items()}

    def predict(self, **parameters: float) -> Any:
        """The result for other values of some parameters, to the first order. Its estimate is not updated."""
        for name in parameters.keys() - self.parameters.keys():
            raise ValueError(f"there is no parameter {name!r}; give some of {', '.join(self.parameters)}")
        steps = {name: real(name, value) - self.parameters[name] for name, value in parameters.items()}
        return self._stepped(steps)

    def _stepped(self, steps: Mapping[str, float]) -> Any:
        changed: dict[str, Complex] = {}
        for name, step in steps.items():
            for held, slope in self._slopes[name].items():
                changed[held] = changed.get(held, getattr(self.result, held)) + step * slope
        return replace(self.result, **changed)

    def _linear_step(self, name: str) -> float:
        return LINEAR_CHANGE / (float(np.abs(self._slopes[name]["_amplitudes"]).max(initial=0)) or 1)

    def derivative(self, function: Callable[[Any], ArrayLike]) -> dict[str, Any]:
        """The derivatives of any function of the result's amplitudes, such as ``lambda r: r.absorption("TM")``."""

        def slope(name: str) -> Any:
            step = self._linear_step(name)
            after, before = (np.asarray(function(self._stepped({name: way * step}))) for way in (1, -1))
            return (after - before) / (2 * step)

        return {name: slope(name) for name in self.parameters}

    def plot(self, errors: Mapping[str, float] | None = None, ax: Axes | None = None) -> Axes:
        """Plot how far the most sensitive entry of S moves along one sweep, for an error in each parameter.

        :param errors: by name; by default 1% of each parameter that is not zero.
        """
        if errors is None:
            errors = {name: abs(value) / 100 for name, value in self.parameters.items() if value}
        curves = []
        for name, error in errors.items():
            moved = self.predict(**{name: self.parameters.get(name, 0) + error}).s - self.result.s
            curves.append(_charts.Curve(f"{name} ± {error:.3g}", np.abs(moved).max(axis=(-2, -1))))
        axis = _charts.along(self.result._waves.coordinates())
        return _charts.plot_sweep(ax, axis, curves, "Change of S, |ΔS|")

    def __repr__(self) -> str:
        return f"<Sensitivity to {', '.join(self.parameters)}: {repr(self.result)[1:]}"


@dataclass
class _Builder:
    """Gives the crate the stack for each set of values that it asks for."""

    build: Callable[..., Any]
    nominal: dict[str, float]
    states: ArrayLike | None
    frequency: Real
    #: The degrees by which the lattice turns for a unit of a parameter. The crate sees only its own frame.
    turning: dict[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.stack = self.built(self.nominal)

    def built(self, parameters: Mapping[str, float]) -> Stack:
        stack = self.build(**parameters)
        if not isinstance(stack, Stack):
            raise ValueError(f"build returned {stack!r}; derivatives need a function that returns a Stack")
        if self.states is not None:
            return stack.with_states(self.states)
        if count_switches(stack._account()):
            raise ValueError("the stack has switches; give states, as one boolean for all or one for each")
        return stack

    def native(self, values: list[float]) -> _core.structure.Stack:
        stack, parameters = self.stack, dict(zip(self.nominal, values, strict=True))
        for name, value in parameters.items():
            if value != self.nominal[name]:
                with warnings.catch_warnings():
                    # They would repeat those of the stack itself, with other last digits.
                    warnings.simplefilter("ignore", ValidityWarning)
                    stack = self.built(parameters)
                if turn := stack.lattice.rotation_deg - self.stack.lattice.rotation_deg:
                    self.turning[name] = turn / (value - self.nominal[name])
        return stack._unturned()._native(self.frequency)


def _slope_by_rotation(stack: Stack, waves: Waves, result: Scattering, accuracy: Accuracy) -> Complex:
    """Turning the lattice is the same as turning the waves back."""

    def amplitudes(turn: float) -> Complex:
        own = waves.for_solver(stack.lattice.rotation_deg + turn)
        pinned = replace(accuracy, level=int(result.level.max()), interpolate=False)
        turned = Scattering._solve(stack._unturned(), own, pinned)
        places = {order: place for place, order in enumerate(turned.orders)}
        absent = np.zeros_like(turned.s)
        found = [
            turned._amplitudes[..., places[each], :, :] if each in places else absent
            for each in result.orders
        ]
        return np.stack(found, axis=-3)

    return (amplitudes(TURN_DEG) - amplitudes(-TURN_DEG)) / (2 * TURN_DEG)


def sensitivity(
    build: Callable[..., Any],
    parameters: Mapping[str, float],
    frequency: ArrayLike,
    theta_deg: ArrayLike = 0,
    phi_deg: ArrayLike = 0,
    *,
    method: str = "scatter",
    phase_deg: Sequence[ArrayLike] | None = None,
    states: ArrayLike | None = None,
    tol: float | None = None,
    level: int | None = None,
    interpolate: bool = True,
    max_memory: float | None = None,
) -> Sensitivity:
    """Solve the stack ``build(**parameters)``, and give dS/dp for every parameter from the same solutions.

    ``build`` is called a few times with each parameter a small step away, to see what moves with it. Where the
    structure changes at a parameter's value, as where two shapes just touch, the derivative has one side and a
    :class:`ValidityWarning` says so; if it has none, a ValueError names the parameter.

    :param method: "scatter" or "scan". The other arguments are as for that method of :class:`Stack`.
    :param states: as for :meth:`Stack.with_states`.
    """
    check_method(method)
    if not isinstance(parameters, Mapping) or not parameters:
        raise ValueError(f"parameters is {parameters!r}; give their values by name, as in {{'size': 9 * mm}}")
    nominal = {name: real(f"parameters[{name!r}]", value) for name, value in parameters.items()}
    waves = Waves.of(frequency, theta_deg, phi_deg, phase_deg)
    if not waves.table.size:
        raise ValueError(f"the frequencies and angles have the shape {waves.shape}; give at least one wave")
    builder = _Builder(build, nominal, states, waves.distinct_frequencies())
    stack, highest = builder.stack, float(waves.table[:, 0].max())
    native = _core.sensitivity.Parametrised(builder.native, list(nominal.items()), highest)
    for text in native.warnings():
        warn(text, ValidityWarning)
    accuracy = stack._accuracy(tol, level, interpolate, max_memory)
    result: Scattering | ArrayScan
    if method == "scan":
        if stack.lattice.rotation_deg or builder.turning:
            raise ValueError(
                "the lattice is turned, which a scan cannot be; turn phi_deg the other way instead"
            )
        first, *others = native.scan(waves.for_solver(0), accuracy)
        result = ArrayScan._unpack(first, stack, waves, accuracy)
    else:
        own, unturned = waves.for_solver(stack.lattice.rotation_deg), stack._unturned()
        first, *others = native.scatter(own, accuracy)
        fields = Scattering._unpack(first, unturned, unturned.lattice, own, accuracy)
        result = Scattering(**fields)._seen_from(waves, stack.lattice)
    held, shape = {"_amplitudes": "amplitudes", "_back": "back"}, result._amplitudes.shape
    slopes = {
        name: {own: packed[key].reshape(shape) for own, key in held.items() if packed.get(key) is not None}
        for name, packed in zip(nominal, others, strict=True)
    }
    if builder.turning and isinstance(result, Scattering):
        by_rotation = _slope_by_rotation(stack, waves, result, accuracy)
        for name, rate in builder.turning.items():
            slopes[name]["_amplitudes"] = slopes[name]["_amplitudes"] + rate * by_rotation
    return Sensitivity(nominal, result, slopes)
