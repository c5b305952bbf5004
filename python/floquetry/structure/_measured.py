"""Measured parts: from a one-port or a two-port, or its Touchstone file, to the reflection against 50 Ω; and
from any network to its scattering matrix against that."""

import functools
import io
import os
import re
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._common._arrays import Complex, Real, real_array
from .._common._errors import ValidityWarning, warn
from .._common._files import decode, optional

REFERENCE = 50.0
#: The choices on a Touchstone file's option line, each with its default first.
OPTIONS = ("GHZ", "MHZ", "KHZ", "HZ"), ("S", "Z", "Y", "G", "H"), ("MA", "DB", "RI")
#: The comments that hold data: the ports' impedances, the lines that continue them, and the kind of waves.
_PORT_IMPEDANCE = re.compile(r"! ?port impedance\s*[-+.\d][-+.\de]*\s[-+.\de\s]+", re.IGNORECASE)
_NUMBERS = re.compile(r"![-+.\deE\s]+")
_WAVES = re.compile(r"!\s*S-parameter uses the (power|pseudo|traveling) definition")


def _require_within(frequency: Real, samples: Sequence[float]) -> None:
    low, high = samples[0], samples[-1]
    outside = np.extract((frequency < low * (1 - 1e-12)) | (frequency > high * (1 + 1e-12)), frequency)
    if outside.size:
        raise ValueError(
            f"frequency is {outside[0]:g} Hz, but the part is measured from {low:g} to {high:g} Hz; stay in that band"
        )


@dataclass(frozen=True)
class Measured:
    """An impedance as a function of frequency, linear in S11 between the samples."""

    frequency: tuple[float, ...]
    s11: tuple[complex, ...]

    @classmethod
    def of(cls, frequency: Real, voltage: Complex, current: Complex) -> "Measured":
        """From Z = voltage/current, either of which may be zero."""
        with np.errstate(all="ignore"):
            s11 = (voltage - REFERENCE * current) / (voltage + REFERENCE * current)
        if not (valid := np.isfinite(frequency) & np.isfinite(s11)).all():
            raise ValueError(
                f"the part has no finite impedance at {frequency[~valid][0]:g} Hz; give finite S at each frequency"
            )
        rising = np.argsort(frequency)
        return cls(tuple(frequency[rising].tolist()), tuple(s11[rising].tolist()))

    def __repr__(self) -> str:
        return f"<measured from {self.frequency[0]:g} to {self.frequency[-1]:g} Hz>"

    def __call__(self, frequency: Real) -> Complex:
        _require_within(frequency, self.frequency)
        s11 = np.interp(frequency, self.frequency, np.array(self.s11, complex))
        return np.where(s11 == 1, np.inf, REFERENCE * (1 + s11) / np.where(s11 == 1, 1, 1 - s11))


def _voltages_and_currents(s: Complex, z0: ArrayLike, definition: str | None) -> tuple[Complex, Complex]:
    """[frequency, port, driven port], for each of scikit-rf's definitions of a wave. They agree for real z0.

    Power waves (Kurokawa): V = (z0* a + z0 b)/√Re z0 and I = (a − b)/√Re z0. The others: V = k (a + b) and
    I = k (a − b)/z0, with k = |z0|/√Re z0 for pseudo-waves (Marks and Williams) and √z0 for travelling waves.
    """
    given = np.asarray(z0)
    if given.dtype.kind not in "iufc" or not np.all(np.isfinite(given) & (given.real > 0)):
        raise ValueError(
            f"z0 is {np.array2string(given.squeeze(), threshold=4)}; give finite ohms with a real part above zero"
        )
    z, incident = np.broadcast_to(given + 0j, s.shape[:2])[..., None], np.eye(s.shape[-1])
    if definition in (None, "power"):
        return (z.conj() * incident + z * s) / np.sqrt(z.real), (incident - s) / np.sqrt(z.real)
    scale = np.abs(z) / np.sqrt(z.real) if definition == "pseudo" else np.sqrt(z)
    return scale * (incident + s), scale * (incident - s) / z


def from_reflection(frequency: ArrayLike, s11: ArrayLike, z0: ArrayLike) -> Measured:
    frequency, s11 = real_array("frequency", frequency), np.squeeze(s11)
    if frequency.ndim != 1 or not frequency.size or s11.size != frequency.size or s11.ndim > 1:
        raise ValueError(
            f"frequency has shape {frequency.shape} and s11 {s11.shape}; give one S11 for each frequency"
        )
    if s11.dtype.kind not in "iufc" or not np.isfinite(s11).all():
        raise ValueError("s11 has a value that is no finite number; give finite S11")
    if np.size(z0) not in (1, frequency.size):
        raise ValueError(f"z0 has shape {np.shape(z0)}; give one value, or one for each frequency")
    voltage, current = _voltages_and_currents(s11.reshape(-1, 1, 1) + 0j, np.reshape(z0, (-1, 1)), "power")
    return Measured.of(frequency, voltage.ravel(), current.ravel())


def is_network(value: Any) -> bool:
    """Whether it is a scikit-rf network, or names a Touchstone file."""
    if isinstance(value, str):
        return bool(re.search(r"\.([syzgh]\d+p|ts)$", value, re.IGNORECASE))
    return isinstance(value, os.PathLike) or (hasattr(value, "nports") and not isinstance(value, type))


def _with_plain_options(text: str) -> tuple[str, float | None]:
    """Touchstone 1 with its options as scikit-rf expects them, and the reference impedance if that was taken out.

    Y, G and H are normalised to it, which scikit-rf undoes as if they were Z. Against 1 Ω that makes no difference.
    """
    line = re.search(r"(?m)^#[^!\n]*", text)
    if line is None or re.search(r"(?im)^\[version\]", text):
        return text, None
    given = line[0][1:].upper()
    reference = re.search(r"\bR\s+(\S+)(?!\s+[\d.])(?:\s|$)", given)
    words = set((given.replace(reference[0], " ") if reference else given).split())
    unit, kind, form = (next((word for word in choices if word in words), choices[0]) for choices in OPTIONS)
    if words - {unit, kind, form}:
        return text, None
    ohms = reference[1] if reference else "50"
    plain = text.replace(line[0], f"# {unit} {kind} {form} R {1 if kind in 'YGH' else ohms} ", 1)
    return plain, float(ohms) if kind in "YGH" else None


def _without_remarks(lines: Sequence[str]) -> list[str]:
    """scikit-rf takes some comments for data, so only those stay that are: HFSS's impedance after each frequency."""
    data = [line.partition("!")[0].strip() for line in lines]
    first = next((index for index, line in enumerate(data) if re.match(r"[-+.\d]", line)), len(lines))
    is_impedance = [
        index > first and bool(_PORT_IMPEDANCE.fullmatch(line)) for index, line in enumerate(lines)
    ]
    # The first line of a frequency has an odd count of numbers.
    frequencies = sum(len(line.split()) % 2 for line in data[first:] if re.match(r"[-+.\d]", line))
    has_impedances = sum(is_impedance) > frequencies / 2
    kept, is_running_on = [], False
    for index, line in enumerate(lines):
        is_running_on = has_impedances and (
            is_impedance[index] or (is_running_on and bool(_NUMBERS.fullmatch(line)))
        )
        kept.append(line if is_running_on or (index < first and _WAVES.fullmatch(line)) else data[index])
    return [line for line in kept if line]


def _with_full_matrix(text: str) -> str:
    """A two-port that lists half of its matrix, with all four entries. scikit-rf leaves the fourth unset."""
    half = re.search(r"(?im)^\[matrix format\]\s*(lower|upper)$", text)
    data = re.search(r"(?ims)^\[network data\]$(.*?)(?=^\[|\Z)", text)
    if half is None or data is None or not re.search(r"(?im)^\[number of ports\]\s*2$", text):
        return text
    rows = np.array(data[1].split()).reshape(-1, 7)[:, [0, 1, 2, 3, 4, 3, 4, 5, 6]]
    full = "".join(f"\n{' '.join(row)}" for row in rows.tolist())
    return (text[: data.start(1)] + full + "\n" + text[data.end(1) :]).replace(
        half[0], "[Matrix Format] Full"
    )


def _read(path: Path) -> Any:
    network, text = optional("skrf", "rf").Network(), decode(path.expanduser().read_bytes())
    try:
        lines = _without_remarks([line.strip() for line in text.split("\n")])
        text, reference = _with_plain_options(_with_full_matrix("".join(f"{line}\n" for line in lines)))
        stream: Any = io.StringIO(text)
        stream.name = path.name
        network.read_touchstone(stream)
        if reference is not None:
            network.z0 = reference
    # A damaged file can fail anywhere in the parser.
    except Exception as error:
        raise ValueError(
            f"{path} is no readable Touchstone file ({' '.join(str(error).split())[:200]}); check that it is "
            "whole, has decimal points, and ends in .ts, or in .s1p, .s2p and so on for its number of ports"
        ) from None
    return network


def network_of(part: Any) -> Any:
    network = _read(Path(part)) if isinstance(part, str | os.PathLike) else part
    if not is_network(network) or not len(network.f):
        raise ValueError(f"the part is {part!r}; give a scikit-rf Network with data, or a Touchstone file")
    return network


@dataclass(frozen=True)
class MeasuredMatrix:
    """A scattering matrix against 50 Ω, linear between the samples."""

    frequency: tuple[float, ...]
    #: The samples of each entry, row by row.
    s: tuple[tuple[complex, ...], ...]

    @classmethod
    def of(cls, part: Any) -> "MeasuredMatrix":
        network = network_of(part)
        frequency = np.asarray(network.f, float)
        if not (np.isfinite(frequency).all() and np.isfinite(network.s).all()):
            raise ValueError("the part has a value that is no finite number; give finite S at each frequency")
        voltage, current = _voltages_and_currents(network.s, network.z0, getattr(network, "s_def", None))
        s = (voltage - REFERENCE * current) @ np.linalg.pinv(voltage + REFERENCE * current)
        rising = np.argsort(frequency)
        entries = s[rising].reshape(frequency.size, -1).T
        return cls(tuple(frequency[rising].tolist()), tuple(map(tuple, entries.tolist())))

    def __repr__(self) -> str:
        return f"<measured from {self.frequency[0]:g} to {self.frequency[-1]:g} Hz>"

    def entries(self, frequency: Real) -> list[Any]:
        _require_within(frequency, self.frequency)
        return [np.interp(frequency, self.frequency, np.array(samples, complex)) for samples in self.s]


def from_network(part: Any, connection: str | None) -> Measured:
    """A one-port as it is. Of a two-port's chain matrix, B for a "series" part and 1/C for a "shunt" one."""
    network = network_of(part)
    if network.nports != (1 if connection is None else 2):
        mends = {
            1: "give Impedance(part)",
            2: "say how it was measured, with Impedance.series(part) or Impedance.shunt(part). Its .s11 would "
            "include the other port's 50 Ω",
        }
        mend = mends.get(network.nports, "give it as a Multiport, with a load for each port")
        raise ValueError(f"the part is a {network.nports}-port; {mend}")
    frequency, s = np.asarray(network.f, float), network.s
    # A one-path analyser leaves S₁₂ and S₂₂ at zero. A single part looks the same from both ports.
    if connection is not None and not s[:, :, 1].any():
        s = s + s[:, ::-1, ::-1]
    v, i = _voltages_and_currents(s, network.z0, getattr(network, "s_def", None))
    if connection is None:
        return Measured.of(frequency, v.ravel(), i.ravel())

    def cross(first: Complex, second: Complex) -> Complex:
        return np.asarray(first[:, 0] * second[:, 1] - first[:, 1] * second[:, 0])

    # V₁ = A V₂ − B I₂ and I₁ = C V₂ − D I₂ for both drives, by Cramer's rule. An open or a short stays finite.
    determinant, b, c = cross(v[:, 1], -i[:, 1]), cross(v[:, 1], v[:, 0]), cross(i[:, 0], -i[:, 1])
    sizes = {"series": np.abs(b) / REFERENCE, "shunt": np.abs(c) * REFERENCE}
    other = "shunt" if connection == "series" else "series"
    if np.mean(sizes[other] > 10 * sizes[connection] + 0.01 * np.abs(determinant)) > 0.5:
        warn(
            f"the two-port is taken as a {connection} part, but looks like a {other} one; if it is, give "
            f"Impedance.{other}(part)",
            ValidityWarning,
        )
    return Measured.of(frequency, *((b, determinant) if connection == "series" else (determinant, c)))


def let_networks_defer() -> None:
    """Makes ``network + circuit`` reach the circuit.

    scikit-rf's ``+`` raises for what it cannot turn into an array, where Python expects NotImplemented. Only operands
    that ask for it, with ``_joins_networks``, are treated differently.
    """
    network: Any = getattr(sys.modules.get("skrf"), "Network", None)
    if network is None or hasattr(add := network.__add__, "_defers"):
        return

    @functools.wraps(add)
    def deferring(self: Any, other: Any) -> Any:
        return NotImplemented if hasattr(type(other), "_joins_networks") else add(self, other)

    vars(deferring)["_defers"] = True
    network.__add__ = deferring
