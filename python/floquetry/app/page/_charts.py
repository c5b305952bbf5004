"""The charts of S in dB and in phase, with the error estimate, masks, pinned curves and a measurement."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from bokeh.events import Tap
from bokeh.layouts import column
from bokeh.models import ColumnDataSource, FixedTicker, HoverTool, Range1d, Span
from bokeh.plotting import figure

from ..._common._arrays import Real, db, phase_deg
from ..._common._units import frequency_unit
from ...design._specification import Mask, PhaseTarget
from ...results._resonance import Resonance
from .._solving import NOISE, Curve, Solved
from ._text import Text

COLORS = {"reflection": "#1f6fb4", "transmission": "#d9480f"}
#: The dB axis reaches down to the first of these that holds the curves.
FLOORS_DB = (-3, -10, -20, -30, -40, -50)
#: Beyond any axis.
FAR_DB = 400


@dataclass(frozen=True)
class Trace:
    """A curve as it is drawn."""

    label: str
    curve: Curve
    #: A CSS border style, which Bokeh knows by the same name.
    dash: str = "solid"
    width: float = 2
    alpha: float = 1
    #: By default that of the curve's kind.
    own_color: str | None = None

    @property
    def color(self) -> str:
        return self.own_color or COLORS[self.curve.of]


def _phase_with_breaks(frequency: Real, curve: Curve) -> tuple[Real, Real]:
    """A gap in place of the line across the chart at each wrap."""
    phase = np.where(np.abs(curve.amplitude) > NOISE, phase_deg(curve.amplitude), np.nan)
    wraps = np.flatnonzero(np.abs(np.diff(phase)) > 180) + 1
    return np.insert(frequency, wraps, frequency[wraps]), np.insert(phase, wraps, np.nan)


def _outline(frequency: Real, lower: Real, upper: Real) -> tuple[Real, Real]:
    return np.concatenate([frequency, frequency[::-1]]), np.concatenate([lower, upper[::-1]])


def _replace(source: ColumnDataSource, rows: Sequence[tuple[Any, ...]]) -> None:
    """Give a source new rows, each with a value for each of its columns in their order."""
    if rows or any(map(len, source.data.values())):
        source.data = {name: [row[place] for row in rows] for place, name in enumerate(source.data)}


def _source(name: str, *columns: str) -> ColumnDataSource:
    return ColumnDataSource({column: [] for column in columns}, name=name)


class _Chart:
    """One quantity over frequency."""

    def __init__(self, name: str, label: str, frequencies: Range1d, height: int) -> None:
        self.levels = Range1d(-180, 180)
        plot = self.plot = figure(
            name=name,
            css_classes=[name],
            x_range=frequencies,
            y_range=self.levels,
            y_axis_label=label,
            height=height,
            sizing_mode="stretch_width",
            min_border_left=60,
            tools="box_zoom,reset,save",
        )
        plot.toolbar.logo = None
        plot.axis.axis_label_text_font_style = "normal"
        self.regions = _source(f"{name} regions", "left", "right", "bottom", "top", "color")
        self.bands = _source(f"{name} errors", "x", "y", "color")
        self.lines = _source(f"{name} curves", "x", "y", "color", "dash", "width", "alpha")
        plot.quad("left", "right", "top", "bottom", color="color", alpha=0.14, source=self.regions)
        plot.patches("x", "y", fill_color="color", fill_alpha=0.25, line_color=None, source=self.bands)
        lines = plot.multi_line(
            "x", "y", color="color", line_dash="dash", line_width="width", alpha="alpha", source=self.lines
        )
        tips = [("frequency", "$snap_x{0.000}"), (label, "$snap_y{0.00}")]
        plot.add_tools(HoverTool(renderers=[lines], tooltips=tips, line_policy="nearest", visible=False))
        self.marker = Span(dimension="height", line_color="#333", line_dash="dashed", visible=False)
        plot.add_layout(self.marker)


def _set_range(axis: Range1d, start: float, end: float) -> None:
    """Unless it was set so before, which leaves the user's zoom alone."""
    if (axis.reset_start, axis.reset_end) != (start, end):
        axis.update(start=start, end=end, reset_start=start, reset_end=end)


class Charts:
    """``clicked`` is given a frequency in hertz."""

    def __init__(self, clicked: Callable[[float], None]) -> None:
        self._unit = 1.0
        self._floor_db: float = 0
        self._frequencies = Range1d(0, 1)
        self._magnitude = _Chart("magnitude", "Magnitude (dB)", self._frequencies, 340)
        self._phase = _Chart("phase", "Phase (°)", self._frequencies, 220)
        self._phase.plot.yaxis.ticker = FixedTicker(ticks=[-180, -90, 0, 90, 180])
        _set_range(self._phase.levels, -190, 190)
        self._dips = _source("resonances", "x", "y", "color")
        self._magnitude.plot.scatter("x", "y", color="color", marker="triangle", size=10, source=self._dips)
        self._key = Text("key")

        def tapped(event: Any) -> None:
            clicked(event.x * self._unit)

        for chart in (self._magnitude, self._phase):
            chart.plot.on_event(Tap, tapped)
        self.view = column(
            self._key.view, self._magnitude.plot, self._phase.plot, sizing_mode="stretch_width"
        )

    def start_afresh(self) -> None:
        """For another design. Within one, the dB axis only grows, so that it does not jump during a drag."""
        self._floor_db = 0
        self.mark(None)

    def mark(self, frequency: float | None) -> None:
        for chart in (self._magnitude, self._phase):
            chart.marker.update(location=(frequency or 0) / self._unit, visible=frequency is not None)

    def show(
        self,
        solved: Solved,
        curves: Sequence[Curve],
        others: Sequence[Trace],
        resonances: Sequence[tuple[Curve, Resonance]],
    ) -> None:
        """``others`` are pinned or measured."""
        self._unit, unit_name = frequency_unit(solved.sweep.high)
        self._phase.plot.xaxis.axis_label = f"Frequency ({unit_name})"
        _set_range(self._frequencies, solved.sweep.low / self._unit, solved.sweep.high / self._unit)
        lowest = min(db(curve.amplitude).min() for curve in curves if not curve.is_cross)
        floor = next((floor for floor in FLOORS_DB if floor < lowest), FLOORS_DB[-1])
        self._floor_db = min(self._floor_db, floor)
        _set_range(self._magnitude.levels, self._floor_db, -self._floor_db / 25)
        own = [Trace(curve.label, curve, "dashed" if curve.is_cross else "solid") for curve in curves]
        self._show_lines([*others, *own])
        self._show_errors(curves, solved.result.error_estimate)
        # A dip that is deeper than the chart is marked at its foot.
        foot = 0.97 * self._floor_db
        _replace(
            self._dips,
            [
                (dip.frequency / self._unit, max(dip.depth_db, foot), COLORS[curve.of])
                for curve, dip in resonances
            ],
        )
        key = [
            (trace.label, {"border-top": f"3px {trace.dash} {trace.color}", "opacity": str(trace.alpha)})
            for trace in (*own, *others)
        ]
        regions = self._show_regions(solved)
        key += [
            (label, {"height": "10px", "background": color, "opacity": "0.25"})
            for label, color in regions.items()
        ]
        self._key.show_key(key)

    def _show_lines(self, traces: Sequence[Trace]) -> None:
        levels = []
        phases = []
        for trace in traces:
            frequency = trace.curve.frequency / self._unit
            look = trace.color, trace.dash, trace.width, trace.alpha
            levels.append((frequency, db(trace.curve.amplitude), *look))
            phases.append((*_phase_with_breaks(frequency, trace.curve), *look))
        _replace(self._magnitude.lines, levels)
        _replace(self._phase.lines, phases)

    def _show_errors(self, curves: Sequence[Curve], error: Real) -> None:
        """The true amplitude lies in a disk around the computed one, whose radius is the estimate."""
        levels = []
        phases = []
        for curve in curves:
            frequency = curve.frequency / self._unit
            size = np.abs(curve.amplitude)
            if size.max() <= NOISE:
                continue
            color = COLORS[curve.of]
            levels.append((*_outline(frequency, db(np.maximum(size - error, 0)), db(size + error)), color))
            spread = np.where(
                error < size, np.degrees(np.arcsin(error / np.maximum(size, error + NOISE))), 360
            )
            phase = phase_deg(curve.amplitude)
            for part in np.split(np.arange(size.size), np.flatnonzero(np.abs(np.diff(phase)) > 180) + 1):
                phases.append(
                    (*_outline(frequency[part], (phase - spread)[part], (phase + spread)[part]), color)
                )
        _replace(self._magnitude.bands, levels)
        _replace(self._phase.bands, phases)

    def _show_regions(self, solved: Solved) -> dict[str, str]:
        """Shade what the masks forbid, and where grating lobes take power. Returns the colours by their meaning."""
        levels = []
        phases = []
        key = {}
        # Masks are about plane waves.
        for mask in solved.design.specification if solved.sweep.port is None else ():
            # The others limit what no curve shows. They count in the margin all the same.
            if not isinstance(mask, Mask | PhaseTarget) or mask.of not in COLORS or mask.into is not None:
                continue
            color = COLORS[mask.of]
            key[f"forbidden to the {mask.of}"] = color
            if isinstance(mask, Mask):
                band = [end / self._unit for end in mask.band]
                limits = [(-FAR_DB, mask.min_db), (mask.max_db, FAR_DB)]
                levels += [(*band, *limit, color) for limit in limits if None not in limit]
            elif mask.relative_to is None:
                half_width = (solved.sweep.high - solved.sweep.low) / 200
                low, high = mask._band()
                band = [(low - half_width) / self._unit, (high + half_width) / self._unit]
                for middle in mask.phase_deg % 360 + np.array([-720, -360, 0]):
                    phases.append((*band, middle + mask.within_deg, middle + 360 - mask.within_deg, color))
        if onset := solved.grating_lobe_onset():
            key["grating lobes"] = "#666"
            levels.append((onset / self._unit, solved.sweep.high / self._unit, -FAR_DB, FAR_DB, "#666"))
        _replace(self._magnitude.regions, levels)
        _replace(self._phase.regions, phases)
        return key
