"""A field on a grid as a VTK file, for ParaView."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from .._common._arrays import Complex, Real, real_array
from .._common._files import PathLike, optional, replacing, written
from ..plot._field_cut import depth_range
from ..plot._materials import faces_of, in_pattern, in_vias, metal_of
from ..plot._parts import cell_corners
from ..structure._media import Layer
from ..structure._states import vias_of

if TYPE_CHECKING:
    from ..structure._stack import Stack

#: The points along each axis of the default grid. The faces of the stack are added to those along z.
POINTS = 48

Evaluate = Callable[[Real, Real, Real], Complex]


def _axis(name: str, given: ArrayLike | None, default: Real) -> Real:
    if given is None:
        return default
    axis = np.atleast_1d(real_array(name, given))
    if axis.ndim != 1 or not axis.size or not (np.diff(axis) > 0).all():
        raise ValueError(f"{name} is {given!r}; give one list of rising coordinates in metres")
    return np.ascontiguousarray(axis, float)


def _structure(stack: Stack, x: Real, y: Real, z: Real) -> dict[str, Real]:
    """At each point [x, y, z]: whether it is metal, and the place of its layer among the items, or else −1."""
    plane = np.stack(np.meshgrid(x, y, indexing="ij"), axis=-1).reshape(-1, 2)
    metal = np.zeros((x.size, y.size, z.size))
    inclusion = np.zeros(metal.shape)
    layer = np.full(metal.shape, -1.0)
    faces = faces_of(stack)
    slack = 1e-9 * stack.lattice.a
    for index, item in enumerate(stack.items):
        within = (faces[index] - slack <= z) & (z <= faces[index + 1] + slack)
        if isinstance(item, Layer):
            layer[..., within] = index
            within_inclusions = in_pattern([shape for shape, _ in item._parts()], stack.lattice, plane)
            inclusion[..., within] = within_inclusions.reshape(x.size, y.size, 1)
            found = in_vias(vias_of(item), stack.lattice, plane)
        else:
            found = metal_of(stack, index, plane)
        metal[..., within] = np.maximum(metal[..., within], found.reshape(x.size, y.size, 1))
    return {"metal": metal, "layer": layer} | ({"inclusion": inclusion} if inclusion.any() else {})


def write_vtk(
    path: PathLike,
    stack: Stack,
    frequency: float,
    e: Evaluate,
    h: Evaluate,
    x: ArrayLike | None,
    y: ArrayLike | None,
    z: ArrayLike | None,
) -> Path:
    """See :meth:`Field.to_vtk`."""
    if Path(path).suffix.lower() != ".vtr":
        raise ValueError(
            f"path is {str(path)!r}; give a name that ends in .vtr, by which ParaView knows a grid"
        )
    evtk = optional("pyevtk.hl", "vtk")
    width, height = np.abs(cell_corners(stack.lattice)).max(axis=0)
    depths = np.append(np.linspace(*depth_range(stack, frequency), POINTS), faces_of(stack))
    axes = (
        _axis("x", x, np.linspace(-width, width, POINTS)),
        _axis("y", y, np.linspace(-height, height, POINTS)),
        _axis("z", z, np.unique(depths.round(15))),
    )
    data: dict[str, Real | tuple[Real, ...]] = {}
    for name, evaluate in (("E", e), ("H", h)):
        field = evaluate(axes[0][:, None, None], axes[1][:, None], axes[2])
        data[f"{name}_magnitude"] = np.linalg.norm(field, axis=-1)
        for part, values in (("real", field.real), ("imag", field.imag)):
            data[f"{name}_{part}"] = tuple(np.ascontiguousarray(values[..., axis]) for axis in range(3))
    data.update(_structure(stack, *axes))
    with replacing(path) as temporary:
        # The library adds the suffix itself.
        Path(evtk.gridToVTK(str(temporary.with_suffix("")), *axes, pointData=data)).replace(temporary)
    return written(path)
