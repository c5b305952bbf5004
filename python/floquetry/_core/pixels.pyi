from collections.abc import Sequence
from typing import Any

from .._common._accuracy import Accuracy
from .._common._waves import Waves
from .structure import Stack

_Limit = tuple[Sequence[Sequence[complex]], str, float]

class PixelModel:
    def __init__(
        self, stack: Stack, rules: Any, waves: Waves, limits: Sequence[Sequence[_Limit]], accuracy: Accuracy
    ) -> None: ...
    def respond(self, pattern: Sequence[bool]) -> list[list[complex]]: ...
    def allows(self, pattern: Sequence[bool]) -> bool: ...
    def search(
        self,
        start: Sequence[bool],
        steps: int,
        kept: int,
        seed: int,
        corrections: Sequence[Sequence[complex]],
    ) -> list[tuple[list[bool], float]]: ...
