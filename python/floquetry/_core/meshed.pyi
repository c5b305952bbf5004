from collections.abc import Sequence

from .structure import Shape

def polygon(contours: Sequence[Sequence[Sequence[float]]], corners_may_touch: bool) -> Shape: ...
