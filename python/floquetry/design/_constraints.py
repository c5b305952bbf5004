"""What a design must keep to besides its masks: relations between its sizes, and what can be etched."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from .._common._arrays import Real, real
from .._geometry._boolean import paint
from .._geometry._narrows import narrowest
from ..structure._lattice import Lattice
from ..structure._periodic import copies_near, region_in
from ..structure._shapes import Shape
from ..structure._sheets import Apertures, Sheet
from ._margins import flat_stacks


@lru_cache(maxsize=64)
def _least_widths(shapes: tuple[Shape, ...], lattice: Lattice) -> tuple[float, float]:
    """Of the shapes themselves, and of what lies between them and their copies."""
    regions = [region_in(shape, lattice) for shape in shapes]
    pattern, reach = paint(copies_near(regions, lattice, -1.1, 1.1)), 0.7 * max(lattice.a, lattice.b)
    within, between = narrowest(pattern, reach, 0j)
    return min(within.width, reach), min(between.width, reach)


def least_trace_and_gap(structure: Any) -> Real:
    """[sheet, (trace, gap)]"""
    found = []
    for stack in flat_stacks(structure):
        for sheet in (item for item in getattr(stack, "items", ()) if isinstance(item, Sheet)):
            widths = _least_widths(sheet.shapes, (sheet.lattice or stack.lattice)._unturned())
            found.append(widths[::-1] if isinstance(sheet, Apertures) else widths)
    return np.reshape(found, (-1, 2))


def _called(relation: Callable[..., Any], parameters: Mapping[str, float]) -> Real:
    """With those of the parameters that it names."""
    named = inspect.signature(relation).parameters
    takes_all = any(own.kind is own.VAR_KEYWORD for own in named.values())
    values = np.asarray(
        relation(**{name: own for name, own in parameters.items() if takes_all or name in named})
    )
    if values.dtype.kind not in "iuf":
        raise TypeError(
            f"a constraint returned {values.tolist()!r}; return a number that is at least 0 where it holds, as in "
            "lambda inner, outer: outer - 1.2 * inner"
        )
    return values.astype(float).ravel()


@dataclass(frozen=True)
class Constraints:
    relations: tuple[Callable[..., Any], ...]
    #: In metres, or 0 for no rule.
    min_trace: float
    min_gap: float

    @classmethod
    def of(cls, relations: Any, min_trace: float | None, min_gap: float | None) -> "Constraints":
        listed = tuple(relations) if isinstance(relations, list | tuple) else (relations,)
        if not all(map(callable, listed)):
            raise ValueError(
                f"constraints is {relations!r}; give functions of the parameters that are at least 0 where they hold"
            )
        rules = {
            name: real(name, 0 if own is None else own)
            for name, own in (("min_trace", min_trace), ("min_gap", min_gap))
        }
        for name, rule in rules.items():
            if not 0 <= rule < np.inf:
                raise ValueError(f"{name} is {rule:g}; give a width in metres")
        return cls(listed, **rules)

    def slack(self, build: Callable[..., Any], parameters: Mapping[str, float]) -> Real:
        """Numbers that are at least 0 where the constraints hold."""
        found = [_called(relation, parameters) for relation in self.relations]
        rules = np.array([self.min_trace, self.min_gap])
        if rules.any():
            found.append((least_trace_and_gap(build(**parameters)) - rules)[:, rules > 0].ravel())
        return np.concatenate([*found, []])
