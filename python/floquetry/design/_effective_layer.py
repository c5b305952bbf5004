"""The uniform layer that a fine pattern of inclusions amounts to."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from .._common._arrays import Complex, Real, real_array
from .._common._units import LIGHT_SPEED
from .._common._values import Result, evaluate
from .._geometry import _arcs
from ..structure._lattice import Lattice
from ..structure._media import Inclusion, Layer
from ..structure._periodic import region_in
from ..structure._stack import Stack

#: The static permittivity is read from slabs of these thicknesses in cells, at this phase over a cell in the densest
#: material.
THICKNESSES = 1.0, 1.5
STATIC_PHASE = 2e-3
LEVEL = 2
#: Permittivities that differ by less than this share are the same.
ISOTROPIC = 1e-3


@dataclass(frozen=True, eq=False, repr=False)
class EffectiveLayer(Result):
    """What :func:`effective_layer` found."""

    #: The uniform layer. It is uniaxial, unless the pattern differs along two directions of the plane.
    layer: Layer
    #: At each point, the largest difference between its S in air and the pattern's, with the estimate of that.
    error: Real

    def __repr__(self) -> str:
        return f"<EffectiveLayer {self.layer!r}, error {np.max(self.error):.1e}>"


def _frozen(layer: Layer, frequency: float) -> Layer:
    """The layer with each material as it is at one frequency, and with its loss in its permittivity."""
    at = np.array([frequency])

    def eps(holder: Layer | Inclusion, name: str = "eps_r") -> complex:
        value, loss = (np.ravel(evaluate(own, getattr(holder, own), at))[0] for own in (name, "tan_delta"))
        return complex(value * (1 - 1j * loss))

    inclusions = [Inclusion(inclusion.shape, eps(inclusion)) for inclusion in layer.inclusions]
    eps_z = eps(layer, "eps_r" if layer.eps_z is None else "eps_z")
    return Layer(layer.thickness, eps(layer), eps_z=eps_z, inclusions=inclusions)


def _along_z(stack: Stack) -> complex:
    """A field along the walls is the same in every material, so that ε is the mean over the area."""
    layer = stack.items[0]
    assert isinstance(layer, Layer)
    host = complex(layer.eps_z)  # type: ignore[arg-type]
    mean = host
    for shape, inclusion in layer._parts():
        area = sum(map(_arcs.area, region_in(shape, stack.lattice)))
        mean += (complex(inclusion.eps_r) - host) * area / stack.lattice.area  # type: ignore[arg-type]
    return mean


def _in_the_plane(layer: Layer, lattice: Lattice) -> Complex:
    """The static ε between x and y. A thin slab has the admittance jk₀εt, and two thicknesses cancel its faces."""
    cell = np.sqrt(lattice.area)
    densest = max(abs(complex(own.eps_r)) for own in (layer, *layer.inclusions))  # type: ignore[attr-defined]
    k0 = STATIC_PHASE / (cell * np.sqrt(densest))
    admittances = []
    for thickness in THICKNESSES:
        slab = Stack(lattice, [replace(layer, thickness=thickness * cell)])
        s = slab.scatter(k0 * LIGHT_SPEED / (2 * np.pi), level=LEVEL).s
        # TM is x and TE is y.
        even = (s[:2, :2] + s[2:, :2])[::-1, ::-1]
        admittances.append(2 * np.linalg.solve(np.eye(2) + even, np.eye(2) - even))
    return np.asarray(
        (admittances[1] - admittances[0]) / (1j * k0 * cell * (THICKNESSES[1] - THICKNESSES[0]))
    )


def _passive(eps: complex, is_lossless: bool) -> complex | float:
    return eps.real if is_lossless else complex(eps.real, min(eps.imag, 0))


def effective_layer(
    lattice: Lattice, layer: Layer, frequency: ArrayLike, theta_deg: ArrayLike = 0, phi_deg: ArrayLike = 0
) -> EffectiveLayer:
    """The uniform layer that a layer with inclusions amounts to, where its lattice is fine against the wavelength.

    Its permittivities are the pattern's static ones, with each material as it is in the middle of the band. Its
    ``error`` is measured against the pattern itself, at these frequencies and angles.
    """
    if not isinstance(layer, Layer) or not layer.inclusions or layer.vias:
        raise ValueError(f"layer is {repr(layer)[:200]}; give a Layer with inclusions, and without vias")
    patterned = Stack(lattice, [layer]).scatter(frequency, theta_deg, phi_deg)
    frequencies = real_array("frequency", frequency)
    frozen = _frozen(layer, (frequencies.min() + frequencies.max()) / 2)
    materials = [frozen.eps_r, frozen.eps_z, *(inclusion.eps_r for inclusion in frozen.inclusions)]
    is_lossless = not np.any(np.imag(materials))  # type: ignore[arg-type]

    eps_z = _passive(_along_z(Stack(lattice._unturned(), [frozen])), is_lossless)
    tensor = _in_the_plane(frozen, lattice._unturned())
    turn = 0.5 * np.arctan(
        (tensor[0, 1] + tensor[1, 0]).real / ((tensor[0, 0] - tensor[1, 1]).real or 1e-300)
    )
    axes = np.array([[np.cos(turn), np.sin(turn)], [-np.sin(turn), np.cos(turn)]])
    eps_x, eps_y = (_passive(complex(axis @ tensor @ axis), is_lossless) for axis in axes)
    uniform = Layer(layer.thickness, (eps_x + eps_y) / 2, eps_z=eps_z)
    if abs(eps_x - eps_y) > ISOTROPIC * abs(eps_x):
        uniform = replace(
            uniform, eps_x=eps_x, eps_y=eps_y, rotation_deg=round(float(np.degrees(turn)), 3) + 0
        )

    averaged = Stack(lattice, [uniform]).scatter(frequency, theta_deg, phi_deg)
    error = np.abs(averaged.s - patterned.s).max(axis=(-2, -1)) + patterned.error_estimate
    return EffectiveLayer(uniform, np.asarray(error))
