"""What every result with an S matrix offers."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from . import _files
from ._arrays import Complex, Real, db, phase_deg
from ._style import frequency_axis


class Network:
    """Base of results with ``frequency``, ``s`` [..., out, in], ``error_estimate`` and named ``ports``."""

    frequency: Real
    error_estimate: Any

    if TYPE_CHECKING:

        @property
        def s(self) -> Complex: ...

        @property
        def ports(self) -> tuple[str, ...]: ...

    @property
    def s_db(self) -> Real:
        """The magnitude of :attr:`s` in dB."""
        return db(self.s)

    @property
    def s_deg(self) -> Real:
        """The phase of :attr:`s` in degrees."""
        return phase_deg(self.s)

    def to_network(self, name: str = "floquetry") -> Any:
        """One frequency sweep as a scikit-rf ``Network``, with named ports and not renormalised."""
        return _files.to_network(self.frequency, self.s, self.ports, name)

    def to_touchstone(self, path: _files.PathLike, *, comment: str = "") -> Path:
        """Write one frequency sweep as Touchstone, and return the path, with its suffix .sNp."""
        return _files.write_touchstone(path, self.frequency, self.s, self.ports, comment)

    def __repr__(self) -> str:
        parts = [f"shape {self.frequency.shape}", f"{len(self.ports)} ports"]
        if self.frequency.size:
            values, label = frequency_axis(self.frequency)
            span = f"{values.min():g}" + (f" to {values.max():g}" if np.ptp(values) else "")
            parts.append(f"{span} {label.partition('(')[2][:-1]}")
            if self.error_estimate is not None:
                parts.append(f"error ≤ {np.max(self.error_estimate):.1e}")
        return f"<{type(self).__name__}: {', '.join(parts)}>"
