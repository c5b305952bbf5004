"""Solves one position of the knobs, and reads from the result what the page shows."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._common._arrays import Complex, Real
from .._common._polarization import crossed, name_of
from ..design._margins import margins
from ..design.running._warnings import recording
from ..results._fields import Field
from ..results._resonance import Resonance, find_resonances
from ..results._scan import ArrayScan
from ..results._scattering import Scattering
from ..structure._stack import Stack
from ..structure._states import count_switches
from ._design import POLARIZATIONS, Design, Sweep, View

#: A dip counts as a resonance below this level.
RESONANCE_DB = -10
#: An amplitude that symmetry forbids stays below this. Its dips and its phase mean nothing.
NOISE = 1e-6


@dataclass(frozen=True)
class Curve:
    label: str
    #: In hertz.
    frequency: Real
    amplitude: Complex
    #: "reflection" or "transmission". The beam of an array counts as its transmission.
    of: str
    is_cross: bool = False


def states_of(stack: Stack, sweep: Sweep) -> list[bool] | None:
    """For :meth:`Stack.with_states`; None without switches."""
    return [switch in sweep.switches_on for switch in range(count_switches(stack._account()))] or None


def _switched(stack: Stack, sweep: Sweep) -> Stack:
    states = states_of(stack, sweep)
    return stack if states is None else stack.with_states(states)


@dataclass(frozen=True, eq=False)
class Solved:
    """A design at one position of its knobs, with its sweep."""

    design: Design
    parameters: Mapping[str, Any]
    sweep: Sweep
    #: As the function built it, with its switches.
    stack: Stack
    result: Scattering | ArrayScan
    warnings: tuple[str, ...]

    @classmethod
    def of(cls, design: Design, parameters: Mapping[str, Any], stack: Stack, sweep: Sweep) -> "Solved":
        switched = _switched(stack, sweep)
        solve = switched.scatter if sweep.port is None else switched.scan
        with recording() as warnings:
            result = solve(sweep.frequency(), sweep.theta_deg, sweep.phi_deg, tol=sweep.tol)
        if isinstance(result, ArrayScan):
            # A knob may have taken the port away.
            result._port(sweep.port)
        return cls(design, parameters, sweep, stack, result, tuple(warnings))

    def curves(self, view: View) -> list[Curve]:
        result = self.result
        incident = POLARIZATIONS[view.polarization]
        into = POLARIZATIONS[view.into or view.polarization]
        receivers = [(into, False), (crossed(into), True)][: 1 + view.cross]
        if isinstance(result, ArrayScan):
            port = self.sweep.port
            curves = [
                Curve(
                    f"active reflection, port {port}", result.frequency, result.reflection(port), "reflection"
                )
            ]
            for receiver, is_cross in receivers:
                beam = result.transmission(port, into=receiver)
                label = f"main beam, {name_of(receiver)}"
                curves.append(Curve(label, result.frequency, beam, "transmission", is_cross))
            return curves
        curves = []
        for receiver, is_cross in receivers:
            waves = name_of(incident) + (f" into {name_of(receiver)}" if receiver != incident else "")
            for of in ("reflection", "transmission")[: len(result.ports) // 2]:
                amplitude = result._response(of, incident, receiver)
                curves.append(Curve(f"{of}, {waves}", result.frequency, amplitude, of, is_cross))
        return curves

    def resonances(self, view: View) -> list[tuple[Curve, Resonance]]:
        """The dips of the main curves, by rising frequency. A null of an array's beam is no resonance."""
        found = []
        for curve in self.curves(view):
            is_main = not curve.is_cross and (self.sweep.port is None or curve.of == "reflection")
            if is_main and np.abs(curve.amplitude).max() > NOISE:
                responses = {curve.of: curve.amplitude}
                dips = find_resonances(curve.frequency, responses.__getitem__, curve.of, RESONANCE_DB, False)
                found += [(curve, dip) for dip in dips]
        return sorted(found, key=lambda pair: pair[1].frequency)

    def in_phase_frequencies(self, view: View) -> list[float]:
        """Where a grounded stack reflects with no phase. That is its resonance, even if it has no dip."""
        if self.sweep.port is not None or not self.stack._grounded:
            return []
        curve = self.curves(view)[0]
        phase = np.where(np.abs(curve.amplitude) > NOISE, np.angle(curve.amplitude), np.nan)
        crossings = np.flatnonzero((phase[:-1] > 0) & (phase[1:] <= 0) & (np.diff(phase) > -np.pi))
        return [float(np.interp(0, -phase[i : i + 2], curve.frequency[i : i + 2])) for i in crossings]

    def grating_lobe_onset(self) -> float | None:
        """The lowest frequency of the sweep at which a further order propagates."""
        result = self.result
        if len(result.orders) == 1:
            return None
        beams = result.beams(self.sweep.port) if isinstance(result, ArrayScan) else result.beams()
        lobes = np.any([beam.propagating for beam in beams if beam.order != (0, 0)], axis=0)
        return float(result.frequency[lobes].min()) if lobes.any() else None

    def margin_db(self) -> float:
        """The worst of the design's masks, at their own angles and polarisations."""
        states = states_of(self.stack, self.sweep)
        with recording():
            alike = None if states is None else tuple(((state,),) for state in states)
            return float(margins(self.stack, self.design.specification, alike, tol=self.sweep.tol).min())

    def field(self, frequency: float, view: View) -> Field:
        sweep = self.sweep
        wave = POLARIZATIONS[view.polarization] if sweep.port is None else "TE"
        return _switched(self.stack, sweep).field(
            frequency, wave, sweep.theta_deg, sweep.phi_deg, port=sweep.port
        )
