from collections.abc import Callable, Sequence
from typing import Any

from .._common._accuracy import Accuracy
from .._common._waves import Waves
from .structure import Stack

class Parametrised:
    def __init__(
        self, build: Callable[[list[float]], Stack], parameters: Sequence[tuple[str, float]], frequency: float
    ) -> None: ...
    def warnings(self) -> list[str]: ...
    def scatter(self, waves: Waves, accuracy: Accuracy) -> list[dict[str, Any]]: ...
    def scan(self, waves: Waves, accuracy: Accuracy) -> list[dict[str, Any]]: ...
