"""What :meth:`Stack.scatter` does with loads and states."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core
from .._lattice import Lattice
from .._media import Item, Layer
from .._sheets import Sheet
from .._waves import Accuracy, Waves
from ._circuit import Circuit
from ._load import Switch
from ._result import LoadedScattering
from ._via import Via

if TYPE_CHECKING:
    from .._stack import Stack

States = NDArray[np.bool_]


def solved_items(items: Sequence[Item]) -> list[Item]:
    """The items, with the load of a via that runs through several layers left only at its back end."""
    solved = list(items)
    for index, layer in enumerate(items):
        if isinstance(layer, Layer) and layer.vias:
            behind = next(
                (vias_of(item) for item in items[index + 1 : index + 3] if isinstance(item, Layer)), []
            )
            vias = [
                replace(via, load=None) if any(map(via._runs_into, behind)) else via for via in vias_of(layer)
            ]
            solved[index] = layer if vias == list(layer.vias) else replace(layer, vias=vias)
    return solved


def vias_of(item: Item) -> list[Via]:
    return [via for via in item.vias if isinstance(via, Via)] if isinstance(item, Layer) else []


def loads_of(stack: Stack) -> list[Circuit | Switch]:
    """What each load connects, in stack order."""
    parts: list[Circuit | Switch] = []
    for item in solved_items(stack.items):
        parts += [load.circuit for load in item.loads] if isinstance(item, Sheet) else []
        parts += [via.load for via in vias_of(item) if via.load is not None]
    return parts


def count_switches(stack: Stack) -> int:
    return sum(isinstance(part, Switch) for part in loads_of(stack))


def in_states(stack: Stack, states: ArrayLike | None) -> list[Item]:
    """The items with each switch replaced by the circuit of its state."""
    if states is not None and np.ndim(states) == 1:
        states = np.asarray(states).reshape(-1, 1, 1)
    chosen = iter(as_states(states, count_switches(stack), (1, 1)).flat)

    def fixed(part: Any) -> Any:
        return (part.on if next(chosen) else part.off) if isinstance(part, Switch) else part

    items = [copy.copy(item) for item in solved_items(stack.items)]
    for item in items:
        if isinstance(item, Sheet):
            item._set(
                loads=tuple(replace(load, circuit=fixed(load.circuit)) for load in item.loads), _drawn=None
            )
        elif isinstance(item, Layer):
            item._set(vias=tuple(replace(via, load=fixed(via.load)) for via in vias_of(item)))
    return items


def as_states(states: ArrayLike | None, switches: int, cells: tuple[int, int] | None = None) -> States:
    """The states as read-only booleans [switch, ix, iy]. One boolean stands for all."""
    wanted = f"({switches}, {', '.join(map(str, cells or ('nx', 'ny')))})"
    if states is None and switches:
        raise ValueError(
            f"the stack has {switches} switches, but no states are given; give states=True, states=False, or "
            f"booleans [switch, ix, iy] of shape {wanted}"
        )
    if states is not None and not switches and np.size(states):
        raise ValueError(
            "states are given, but the stack has no switches; put a Switch in a Load or a Via, or leave states out"
        )
    try:
        array = np.asarray(False if states is None else states)
    except ValueError:
        raise ValueError(f"states has rows of unequal length; give an array of shape {wanted}") from None
    if array.dtype.kind not in "biuf" or not np.all((array == 0) | (array == 1)):
        raise ValueError(
            f"states holds values other than True and False, or 1 and 0: {array!r}; give True for on"
        )
    if array.ndim == 0:
        array = np.broadcast_to(array, (switches, *(cells or (1, 1))))
    if array.ndim != 3 or array.shape != (switches, *(cells or array.shape[1:])) or 0 in array.shape[1:]:
        raise ValueError(
            f"states has shape {array.shape}, but the stack has {switches} switches, so give [switch, ix, iy] of "
            f"shape {wanted}; for cells along y alone, that is states[:, None, :]"
        )
    result = np.array(array, bool, order="C")
    result.flags.writeable = False
    return result


def native_supercell(stack: Stack, cells: tuple[int, ...], waves: Waves) -> _core.loaded.Supercell:
    return _core.loaded.Supercell(stack._native(waves.distinct_frequencies()), cells, waves)


def super_lattice(lattice: Lattice, cells: tuple[int, ...]) -> Lattice:
    return Lattice(lattice.a * cells[0], lattice.b * cells[1], lattice.angle_deg)


def solve(
    native: _core.loaded.Supercell, stack: Stack, waves: Waves, states: States, accuracy: Accuracy
) -> LoadedScattering:
    packed, voltages, currents = native.scatter(states.ravel(), accuracy)
    cells = states.shape[1:]
    fields = LoadedScattering._unpack(packed, stack, super_lattice(stack.lattice, cells), waves, accuracy)
    shape = (*waves.shape, len(loads_of(stack)), *cells, fields["_amplitudes"].shape[-1])
    return LoadedScattering(
        **fields, states=states, _voltages=voltages.reshape(shape), _currents=currents.reshape(shape)
    )


def scatter(stack: Stack, waves: Waves, states: ArrayLike | None, accuracy: Accuracy) -> LoadedScattering:
    states = as_states(states, count_switches(stack))
    return solve(native_supercell(stack, states.shape[1:], waves), stack, waves, states, accuracy)
