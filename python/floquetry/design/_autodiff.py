"""A cell as a differentiable function in JAX or PyTorch."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._common._arrays import Complex
from .._common._files import optional
from ._sensitivity import check_method, sensitivity


@dataclass(frozen=True)
class _Cell:
    build: Callable[..., Any]
    defaults: Mapping[str, float]
    waves: tuple[ArrayLike, ...]
    options: dict[str, Any]

    def _all(self, given: Mapping[str, Any]) -> dict[str, float]:
        for name, value in given.items():
            if name not in self.defaults or np.ndim(value):
                raise ValueError(
                    f"{name} is {value!r}; give one number for each of some of {', '.join(self.defaults)}"
                )
        return dict(self.defaults) | {name: float(value) for name, value in given.items()}

    def s(self, given: Mapping[str, Any]) -> Complex:
        options, stack = dict(self.options), self.build(**self._all(given))
        method, states = options.pop("method", "scatter"), options.pop("states", None)
        check_method(method)
        return np.array(
            getattr(stack if states is None else stack.with_states(states), method)(*self.waves, **options).s
        )

    def with_slopes(self, given: Mapping[str, Any]) -> tuple[Complex, Complex]:
        """S, and dS/dp [..., parameter] for the parameters that are given."""
        values = self._all(given)
        varied = {name: values[name] for name in given}
        found = sensitivity(lambda **own: self.build(**values | own), varied, *self.waves, **self.options)
        return np.array(found.result.s), np.stack(list(found.ds.values()), axis=-1)


def as_jax(
    build: Callable[..., Any],
    parameters: Mapping[str, float],
    frequency: ArrayLike,
    theta_deg: ArrayLike = 0,
    phi_deg: ArrayLike = 0,
    **options: Any,
) -> Callable[..., Any]:
    """A JAX function that gives S for the parameters, which it takes by name. It needs the ``jax`` extra.

    It has first derivatives in both modes, and works under ``jit`` and ``vmap``. Arguments are as for
    :func:`sensitivity`, and the values in ``parameters`` stand for any that a call leaves out.
    """
    jax, cell = (
        optional("jax", "jax"),
        _Cell(build, dict(parameters), (frequency, theta_deg, phi_deg), options),
    )
    shape = cell.s({}).shape

    def called_back(solve: Callable[..., Any], values: dict[str, Any], *shapes: tuple[int, ...]) -> Any:
        dtype = jax.dtypes.canonicalize_dtype(complex)
        return jax.pure_callback(
            lambda own: [np.asarray(array, dtype) for array in solve(own)],
            [jax.ShapeDtypeStruct(own, dtype) for own in shapes],
            values,
            vmap_method="sequential",
        )

    def s(values: dict[str, Any]) -> Any:
        return called_back(lambda own: [cell.s(own)], values, shape)[0]

    def forwards(primals: tuple[dict[str, Any]], tangents: tuple[dict[str, Any]]) -> Any:
        # JAX hands a dict over with its keys sorted.
        names = sorted(primals[0])
        value, slopes = called_back(cell.with_slopes, primals[0], shape, (*shape, len(names)))
        return value, sum(slopes[..., index] * tangents[0][name] for index, name in enumerate(names))

    function = jax.custom_jvp(s)
    function.defjvp(forwards)
    return lambda **values: function({name: jax.numpy.asarray(own, float) for name, own in values.items()})


def as_torch(
    build: Callable[..., Any],
    parameters: Mapping[str, float],
    frequency: ArrayLike,
    theta_deg: ArrayLike = 0,
    phi_deg: ArrayLike = 0,
    **options: Any,
) -> Callable[..., Any]:
    """A PyTorch function that gives S for the parameters, which it takes by name. It needs the ``torch`` extra.

    It has first derivatives. Arguments are as for :func:`as_jax`.
    """
    torch, cell = (
        optional("torch", "torch"),
        _Cell(build, dict(parameters), (frequency, theta_deg, phi_deg), options),
    )

    def function(**values: Any) -> Any:
        tensors = {name: torch.as_tensor(own, dtype=torch.float64) for name, own in values.items()}
        numbers = {name: own.tolist() for name, own in tensors.items()}
        device = next((own.device for own in tensors.values()), None)
        if not torch.is_grad_enabled() or not any(own.requires_grad for own in tensors.values()):
            return torch.as_tensor(cell.s(numbers), device=device)
        value, slopes = (torch.as_tensor(array, device=device) for array in cell.with_slopes(numbers))
        # The tangent plane has the value and the first derivatives of S at this point.
        steps = (own - own.detach() for own in tensors.values())
        return value + sum(slopes[..., index] * step for index, step in enumerate(steps))

    return function
