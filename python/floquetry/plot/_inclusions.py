"""The inclusions of a layer, as shapes with a colour and a name for each material."""

from collections.abc import Sequence
from dataclasses import dataclass

from ..structure._media import Inclusion, Item, Layer
from ..structure._shapes import Shape

HOLE_COLOR = "white"
COLORS = "#7570b3", "#1b9e77", "#e7298a", "#66a61e", "#1f78b4"
EDGE_COLOR = "0.35"


@dataclass(frozen=True)
class Inset:
    """All that one layer has of one material."""

    shapes: list[Shape]
    color: str
    label: str


def _label(inclusion: Inclusion) -> str:
    if inclusion.eps_r == 1:
        return "hole"
    return "inclusion" if callable(inclusion.eps_r) else f"inclusion, $ε_r$ = {inclusion.eps_r:.4g}"


def insets(items: Sequence[Item], index: int) -> list[Inset]:
    """Those of one item. A material has the same colour in all."""
    layers = [item for item in items if isinstance(item, Layer)]
    labels = dict.fromkeys(_label(inclusion) for layer in layers for inclusion in layer.inclusions)
    filled = [label for label in labels if label != "hole"]
    parts = item._parts() if isinstance(item := items[index], Layer) else []
    return [
        Inset(shapes, COLORS[filled.index(label) % len(COLORS)] if label in filled else HOLE_COLOR, label)
        for label in labels
        if (shapes := [shape for shape, inclusion in parts if _label(inclusion) == label])
    ]
