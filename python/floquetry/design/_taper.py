"""A profile that changes through a layer, such as a pyramid or a cone, as a staircase of inclusions."""

import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from .._common._arrays import Real, real
from .._common._errors import ConvergenceWarning, TooLargeError, warn
from .._common._values import Result
from ..results._scattering import Scattering
from ..structure._media import Inclusion, Layer
from ..structure._stack import Stack

Profile = Callable[[float], Inclusion | Iterable[Inclusion] | None]

#: The numbers of steps that are tried in turn.
STEPS = 2, 4, 8, 16, 32
#: Each staircase is solved to this share of the tolerance.
SHARE_OF_A_SOLVE = 0.3


@dataclass(frozen=True, eq=False, repr=False)
class Taper(Result):
    """What :func:`taper` found."""

    #: The stack with the staircase in place of the layer, and that staircase.
    structure: Stack
    layers: tuple[Layer, ...]
    #: Its S. That estimate is the staircase's own.
    result: Scattering
    #: At each point, how far that S may lie from the smooth profile's: the change since half as many steps, and the
    #: result's estimate.
    error_estimate: Real

    def __repr__(self) -> str:
        return f"<Taper of {len(self.layers)} steps, estimated error {np.max(self.error_estimate):.1e}>"


def _staircase(layer: Layer, profile: Profile, steps: int) -> tuple[Layer, ...]:
    def step(share: float) -> Layer:
        inclusions = profile(share)
        given = [inclusions] if isinstance(inclusions, Inclusion) else inclusions
        if not isinstance(given, Iterable | None):
            raise ValueError(
                f"profile({share}) is {inclusions!r}; return an Inclusion, a list of them, or None"
            )
        return replace(
            layer, thickness=layer.thickness / steps, inclusions=[*layer.inclusions, *(given or ())]
        )

    return tuple(step((index + 0.5) / steps) for index in range(steps))


def taper(
    stack: Stack,
    profile: Profile,
    frequency: ArrayLike,
    theta_deg: ArrayLike = 0,
    phi_deg: ArrayLike = 0,
    *,
    layer: int | None = None,
    tol: float = 1e-2,
) -> Taper:
    """Put a tapered profile into one layer of a stack, in as many steps as ``tol`` needs.

    The steps are doubled, up to 32, until S changes by less than ``tol``.

    :param profile: gives the :class:`Inclusion`, or a list of them, at a share of the way from the layer's front (0)
        to its back (1). Each step takes that of its middle.
    :param layer: its place among the stack's items; by default the thickest.
    """
    if not isinstance(stack, Stack):
        raise ValueError(f"stack is {stack!r}; give a Stack, with a Layer that is to hold the profile")
    if not callable(profile):
        raise ValueError(f"profile is {profile!r}; give a function of the share of the depth, from 0 to 1")
    if not 0 < real("tol", tol) < 1:
        raise ValueError(f"tol is {tol!r}; give a value between 0 and 1, such as 1e-2")
    item, host = stack._layer_item(layer)
    if host.vias:
        raise ValueError(f"item {item} has vias; put the profile in a layer without any")

    before: Scattering | None = None
    found: Taper | None = None
    for steps in STEPS:
        layers = _staircase(host, profile, steps)
        structure = replace(stack, items=[*stack.items[:item], *layers, *stack.items[item + 1 :]])
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", ConvergenceWarning)
                result = structure.scatter(frequency, theta_deg, phi_deg, tol=SHARE_OF_A_SOLVE * tol)
        except TooLargeError:
            if found is None:
                raise
            break
        if before is not None:
            change = np.abs(result.s - before.s).max(axis=(-2, -1))
            found = Taper(structure, layers, result, np.asarray(change + result.error_estimate))
            if np.all(found.error_estimate <= tol):
                return found
        before = result
    assert found is not None
    warn(
        f"with {len(found.layers)} steps the estimated error is {np.max(found.error_estimate):.1e}, above tol={tol:g}; "
        "raise tol, or make the profile of several layers",
        ConvergenceWarning,
    )
    return found
