"""The crate's quick model of pixels, at some points of some masks."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..._binding import _core
from ..._common._accuracy import Accuracy
from ..._common._arrays import Complex, Real
from ..._common._waves import Waves
from ...results._scattering import Scattering
from .._margins import Points, Solves
from .._specification import AMPLITUDES, POWERS, AnyRequirement, Mask, PhaseTarget
from ._rules import Pattern, PixelStack, Rules

#: The model is a few percent off, so it aims beyond each limit by so many dB, or by this share of a smaller loss.
SPARE_DB, SPARE_SHARE = 2.0, 0.25

Limit = tuple[Complex, str, float]


def require_supported(specification: Sequence[AnyRequirement]) -> None:
    for entry in specification:
        if isinstance(entry, Mask | PhaseTarget):
            is_plain = (
                entry.order == (0, 0) and entry.states is None and getattr(entry, "relative_to", None) is None
            )
            if is_plain and entry.of in (*AMPLITUDES, *POWERS, "absorption"):
                continue
        raise ValueError(
            f"pixels cannot be chosen for {entry!r}; give masks on a specular wave, a power or the absorption, or "
            "targets for a phase, without states"
        )


def _with_front_s(result: Scattering, s: Complex) -> Scattering:
    """With only the specular order, and these entries [wave, out, in] for the waves from the front."""
    ports = len(result.ports)
    amplitudes = np.zeros((len(s), 1, ports, ports), complex)
    amplitudes[:, 0, :, :2] = s[:, :ports]
    return replace(result, orders=((0, 0),), _amplitudes=amplitudes)


def front_s(result: Scattering) -> Complex:
    s = result.s[..., :2]
    return np.pad(s, ((0, 0), (0, 4 - s.shape[1]), (0, 0)))


def _limits(requirement: Any, units: Sequence[Scattering]) -> list[Limit]:
    """Each with its terms [wave, term, entry]. The ``units`` have one entry of S each, and so give those weights."""

    def terms(polarization: Any, ofs: Sequence[str], intos: Sequence[Any]) -> Complex:
        weights = [[unit._response(of, polarization, into) for unit in units] for of in ofs for into in intos]
        return np.moveaxis(np.array(weights), -1, 0)

    found: list[Limit] = []
    for polarization in requirement.polarization:
        if requirement.of in AMPLITUDES:
            own = terms(polarization, [requirement.of], [requirement.into])
        else:
            own = terms(
                polarization,
                [POWERS[requirement.of]] if requirement.of in POWERS else AMPLITUDES,
                ["TE", "TM"],
            )
        if isinstance(requirement, PhaseTarget):
            turned = own * np.exp(-1j * np.radians(requirement.phase_deg))
            found.append((turned, "phase within", (1 - SPARE_SHARE) * np.radians(requirement.within_deg)))
            continue
        least, most = requirement.min_db, requirement.max_db
        if requirement.of == "absorption":
            # What is not absorbed leaves.
            most, least = (
                None if db is None else 10 * np.log10(max(1 - 10 ** (db / 10), 1e-9)) for db in (least, most)
            )
        spare = SPARE_DB if None in (least, most) else min(SPARE_DB, (most - least) / 4)
        if least is not None:
            found.append((own, "at least", least + min(spare, SPARE_SHARE * abs(least))))
        if most is not None:
            found.append((own, "at most", most - spare))
    return found


class QuickModel:
    def __init__(
        self, pixels: PixelStack, rules: Rules, points: Sequence[Points], max_memory: float | None
    ) -> None:
        self.solves, self.shape, plain = Solves(points, None), rules.shape, pixels.plain()
        frequency, theta, phi = self.solves.waves[0]
        self._result = plain.scatter(frequency, theta, phi, level=1)
        # Head on, a cell with a quarter turn and its mirrors treats all polarisations alike, so one is solved.
        lattice = plain.lattice
        is_square = (
            rules.symmetry == "square"
            and np.isclose(lattice.a, lattice.b, atol=0)
            and lattice.angle_deg == 90
        )
        self._is_isotropic = is_square & (theta == 0)
        waves = Waves.of(frequency, theta, np.where(self._is_isotropic, lattice.rotation_deg, phi), None)
        self.native = _core.pixels.PixelModel(
            plain._unturned()._native(waves.distinct_frequencies()),
            rules,
            waves.for_solver(lattice.rotation_deg),
            self._limits_of_each_wave(),
            Accuracy.of(None, max_memory=max_memory),
        )

    def _limits_of_each_wave(self) -> list[list[Any]]:
        count = self._is_isotropic.size
        units = [
            _with_front_s(self._result, np.tile(unit.reshape(4, 2), (count, 1, 1))) for unit in np.eye(8)
        ]
        found: list[list[Any]] = [[] for _ in range(count)]
        for points, (place,) in zip(self.solves.points, self.solves.places, strict=True):
            for terms, kind, value in _limits(points.requirement, units):
                folded = np.zeros_like(terms)
                folded[..., [3, 7]] = terms[..., [3, 7]] + terms[..., [0, 4]]
                terms = np.where(self._is_isotropic[:, None, None], folded, terms)
                for wave in range(count)[place.part]:
                    found[wave].append((terms[wave].tolist(), kind, float(value)))
        return found

    def s(self, pattern: Pattern) -> Complex:
        """[wave, out, in]"""
        s = np.reshape(self.native.respond(pattern.ravel().tolist()), (-1, 4, 2))
        s[self._is_isotropic, ::2, 0] = s[self._is_isotropic, 1::2, 1]
        return s

    def margins(self, s: Complex) -> list[Real]:
        return self.solves.margins([_with_front_s(self._result, s)])

    def search(
        self, start: Pattern, steps: int, kept: int, seed: int, corrections: Complex | None = None
    ) -> list[Pattern]:
        """From a scattered pattern; or from the start itself, if the solver's ``corrections`` to its S are given."""
        added = [] if corrections is None else corrections.reshape(-1, 8).tolist()
        found = self.native.search(start.ravel().tolist(), steps, kept, seed, added)
        return [np.reshape(pattern, self.shape) for pattern, _ in found]
