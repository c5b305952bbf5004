"""The cells on which each group of ``fitted.rs`` is fitted, and what each is held against."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import printed
import random_machined
import shapely
from eddy_currents import ETA0, LIGHT_SPEED, bars
from random_estimates import random_problem

import floquetry as fq
from floquetry import GHz, mm, um

#: ``make estimates`` does not draw from it.
SEED = 9000
CELL = fq.Lattice(10 * mm, 10 * mm)
BAND = np.array([6, 11, 17]) * GHz

#: A row of values for each point, and each point's estimate.
Answer = tuple[np.ndarray, np.ndarray]


@dataclass(frozen=True)
class Cell:
    solve: Callable[[], Answer]
    reference: Callable[[], Answer]


def against_tighter(*kinds: tuple[str, ...], count: int = 12) -> Iterator[Cell]:
    """Random cells with some features, against two more levels."""
    for index, features in zip(range(count), itertools.cycle(kinds)):
        problem = random_problem(np.random.default_rng([SEED, index]), features, 6, memory=4e9)
        tol = (1e-2, 1e-3)[index // len(kinds) % 2]

        def tighter(problem: Callable = problem, tol: float = tol) -> Answer:
            return problem(tol / 10, problem(tol, None)[2] + 2)[:2]

        yield Cell(lambda problem=problem, tol=tol: problem(tol, None)[:2], tighter)


def scatter(items: list, frequency: np.ndarray = BAND, theta_deg: float = 40, **options: float) -> Answer:
    result = fq.Stack(CELL, items).scatter(frequency, theta_deg, 20, **options)
    return result.s, result.error_estimate


def foils_and_guides(as_changes: bool = False) -> Iterator[Cell]:
    """Slots drawn as polygons are foils, and as rectangles they are guides."""
    for width, thickness, eps_r in itertools.product((0.3 * mm, 1 * mm), (35 * um, 200 * um), (1, 4, 10)):

        def solve(shape: object, thickness: float, eps_r: float = eps_r) -> Answer:
            return scatter([fq.Apertures(shape, thickness=thickness), fq.Layer(0.8 * mm, eps_r)], level=4)

        def change(shape: object, thickness: float = thickness, solve: Callable = solve) -> Answer:
            values, estimate = solve(shape, thickness)
            return values - as_changes * solve(shape, 0)[0], estimate

        drawn = shapely.box(-3.5 * mm, -width / 2, 3.5 * mm, width / 2)
        yield Cell(partial(change, drawn), partial(change, fq.Rectangle(7 * mm, width)))


def holes_in_poor_metal() -> Iterator[Cell]:
    """Small holes as guides, against the same as a foil."""
    for conductivity, side in itertools.product((10, 300, 1e4), (0.2 * mm, 0.6 * mm)):
        shapes = fq.Rectangle(side, side), shapely.box(-side / 2, -side / 2, side / 2, side / 2)
        sheets = (fq.Apertures(shape, thickness=0.6 * side, conductivity=conductivity) for shape in shapes)
        yield Cell(*(partial(scatter, [sheet], level=2) for sheet in sheets))


def averaged_and_full_wave() -> Iterator[Cell]:
    """Each is outside the range of its closed form."""
    backings = [fq.Layer(1 * mm), fq.Ground()], [fq.Layer(0.3 * mm, 6)], []
    for side, behind in itertools.product((4 * mm, 7 * mm, 9.5 * mm), backings):
        band = np.array([10, 13] if not behind else [2, 5, 9]) * GHz
        square = fq.Rectangle(side, side)
        for sheets in (
            (fq.AveragedPatches(side), fq.Patches(square)),
            (fq.AveragedMesh(side), fq.Apertures(square)),
        ):
            yield Cell(*(partial(scatter, [sheet, *behind], band, 30, level=2) for sheet in sheets))
    for radius in (1.1 * mm, 1.5 * mm):
        # A round wire acts on E along it as a strip four radii wide does.
        sheets = fq.AveragedWires(radius), fq.Patches(fq.Strip(4 * radius))
        yield Cell(*(partial(scatter, [sheet], np.array([2, 5]) * GHz, 0) for sheet in sheets))


def fields(in_quadrature: bool) -> Iterator[Cell]:
    """Against finer levels, or at one level against a finer quadrature."""
    sheets = (
        fq.Patches(fq.SquareLoop(9 * mm, 0.5 * mm)),
        fq.Apertures(fq.Ring(3 * mm, 4 * mm)),
        fq.Patches(fq.Cross(8 * mm, mm)),
    )
    stacks = [fq.Stack(CELL, [sheet, fq.Layer(0.8 * mm, 3)]) for sheet in sheets] + [printed.mushroom()]
    x, y = np.random.default_rng(SEED).uniform(-5 * mm, 5 * mm, (2, 10_000 if in_quadrature else 300))

    def solve(stack: fq.Stack, level: int) -> Answer:
        field = stack.field(8 * GHz, "TM", 30, 20, level=level)
        values = field.e(x, y, 0 if in_quadrature else 0.3 * mm)
        sizes = np.linalg.norm(values, axis=-1)
        return values, 0.02 * (sizes + sizes.mean()) if in_quadrature else field.e_error(x, y, 0.3 * mm)

    for stack in stacks:
        yield Cell(partial(solve, stack, 2), partial(solve, stack, 2 if in_quadrature else 5))


def scan_maps() -> Iterator[Cell]:
    """Against the same points, each solved by itself."""

    def solve(stack: fq.Stack, interpolate: bool) -> Answer:
        theta, phi = np.linspace(0, 40, 21)[:, None], np.linspace(0, 90, 21)
        result = stack.scan(10 * GHz, theta, phi, interpolate=interpolate)
        return result.s.reshape(-1, 1), result.error_estimate.ravel()

    for stack in (printed.dipoles(), printed.probe_fed_patch()):
        yield Cell(partial(solve, stack, True), partial(solve, stack, False))


def logarithm(absorption: float) -> Answer:
    return np.log([[absorption]]), np.ones(1)


def loss_in_bars() -> Iterator[Cell]:
    """Against eddy currents."""
    frequency = 5 * GHz
    for (width, thickness), skin_depths in itertools.product(
        ((1 * mm, 35 * um), (0.5 * mm, 70 * um)), (1, 2, 3, 5, 10)
    ):
        conductivity = (skin_depths / thickness) ** 2 * LIGHT_SPEED / (np.pi * frequency * ETA0)
        stack = fq.Stack(CELL, [fq.Patches(fq.Strip(width), thickness=thickness, conductivity=conductivity)])
        waves = partial(bars, CELL.b, width, thickness, conductivity, frequency)
        yield Cell(
            lambda stack=stack: logarithm(stack.scatter(frequency, level=4).absorption("x")),
            lambda waves=waves: logarithm(1 - np.sum(np.abs(waves()) ** 2)),
        )


def loss_in_holes() -> Iterator[Cell]:
    """Slots that are just deep enough to be guides, against the same as a foil, whose loss follows Wheeler's rule."""

    def solve(shape: object, depth: float) -> Answer:
        stack = fq.Stack(CELL, [fq.Apertures(shape, thickness=depth, conductivity=1e7)])
        return logarithm(stack.scatter(np.linspace(17, 20, 31) * GHz, level=3).absorption("y").max())

    for width in (0.2 * mm, 0.5 * mm, 1 * mm):
        shapes = fq.Rectangle(8 * mm, width), shapely.box(-4 * mm, -width / 2, 4 * mm, width / 2)
        yield Cell(*(partial(solve, shape, 0.51 * width) for shape in shapes))


def close_sheets() -> Iterator[Cell]:
    def solve(count: int, spacing: float, tol: float) -> Answer:
        items = [fq.Patches(fq.Cross(8 * mm, mm)), fq.Layer(spacing, 2.2, 0.005)] * count
        result = fq.Stack(CELL, items).scatter(np.linspace(6, 14, 41) * GHz, tol=tol)
        return result.s, result.error_estimate

    for count, spacing in ((6, 1.5 * mm), (10, 3 * mm), (10, 5 * mm), (20, 4 * mm)):
        yield Cell(*(partial(solve, count, spacing, tol) for tol in (1e-2, 1e-3)))


def lines_between_ports() -> Iterator[Cell]:
    """Against the line's own impedance and propagation constant."""
    band = np.array([2, 5, 10]) * GHz
    sizes = (1.1, 0.5, 3.55), (2.4, 0.8, 2.2), (0.24, 0.254, 10.2)
    for (width, height, eps_r), stub, is_shielded in itertools.product(
        sizes, (1 * mm, 3 * mm), (False, True)
    ):
        ports = [
            fq.Load(
                fq.Port(50), 0.2 * mm, center=(side * 3 * mm, 0), direction_deg=90 + 90 * side, plane=2 * mm
            )
            for side in (-1, 1)
        ]
        board = fq.Layer(height * mm, eps_r)
        items = [fq.Patches(fq.Rectangle(6 * mm + 2 * stub, width * mm), loads=ports), board, fq.Ground()]
        stack = fq.Stack(
            fq.Lattice(10 * mm + 2 * stub, 14 * mm), [fq.ImpedanceSheet(0), board] * is_shielded + items
        )

        def solve(stack: fq.Stack = stack) -> Answer:
            scan = stack.scan(band, 40)
            return scan.s[:, :, 0], scan.error_estimate

        def closed_form(stack: fq.Stack = stack) -> Answer:
            line = stack.feed_lines(band)[0]
            phase, ratio = line.propagation * 2 * mm, line.impedance / 50
            divisor = 2 * np.cosh(phase) + (ratio + 1 / ratio) * np.sinh(phase)
            return np.c_[(ratio - 1 / ratio) * np.sinh(phase) / divisor, 2 / divisor], np.zeros(3)

        yield Cell(solve, closed_form)


def bands() -> Iterator[Cell]:
    """Against two more levels."""

    def solve(stack: fq.Stack, level: int) -> Answer:
        diagram = stack.bands(2, 3, path=[(90, 0), (180, 90)], level=level)
        return np.nan_to_num(np.log(diagram.frequency)).reshape(-1, 1), np.nan_to_num(
            diagram.error_estimate, nan=1
        ).ravel()

    crosses = fq.Stack(
        CELL, [fq.Patches(fq.JerusalemCross(9 * mm, mm, 4 * mm, mm)), fq.Layer(2 * mm, 4), fq.Ground()]
    )
    for stack in (printed.mushroom(), crosses):
        yield Cell(partial(solve, stack, 1), partial(solve, stack, 3))


def pixel_masks() -> Iterator[Cell]:
    for count, theta_deg in itertools.product((10, 14, 20), (0, 40)):
        mask = np.random.default_rng([SEED, count]).random((count, count)) < 0.5
        items = [fq.Patches(fq.PixelMask(mask, 8 * mm / count, chamfer=0)), fq.Layer(mm, 3, 0.01)]
        yield Cell(*(partial(scatter, items, BAND, theta_deg, level=level) for level in (1, 2)))


def machined_cells() -> Iterator[Cell]:
    """Inclusions and deep polygons."""
    for index in range(24):
        solve = random_machined.solver(SEED, index)
        yield Cell(partial(solve, 1), partial(solve, 3))


exact = partial(against_tighter, ("plain",), ("sheets",), ("loads",), count=36)
meshes = partial(against_tighter, ("polygons",), ("polygons", "sheets"), ("polygons", "loads"), count=18)
walls = partial(against_tighter, ("foil",), ("foil", "metal"))
vias = partial(against_tighter, ("vias",), ("vias", "sheets"), ("feeds",), count=18)

CELLS: dict[str, Callable[[], Iterator[Cell]]] = {
    "exact_error": exact,
    "mouth_error": partial(against_tighter, ("thickness",), ("thickness", "metal"), ("scan", "plain")),
    "poor_hole_error": holes_in_poor_metal,
    "mesh_error": meshes,
    "film_error": partial(against_tighter, ("metal",), ("metal", "polygons")),
    "wall_error": walls,
    "foil_error": foils_and_guides,
    "averaged_error": averaged_and_full_wave,
    "via_error": vias,
    "inclusion_error": machined_cells,
    "inclusion_orders": machined_cells,
    "line_error": lines_between_ports,
    "band_error": bands,
    "field_error": partial(fields, False),
    "exact_orders": exact,
    "loaded_orders": partial(against_tighter, ("loads",), ("loads", "sheets"), count=24),
    "mesh_orders": meshes,
    "wall_orders": walls,
    "via_orders": vias,
    "ranges": meshes,
    "large_sheets": pixel_masks,
    "cuts": close_sheets,
    "map_orders": scan_maps,
    "field_quadrature": partial(fields, True),
    "foil_edge": partial(foils_and_guides, True),
    "foil_loss": loss_in_bars,
    "hole_loss": loss_in_holes,
}
