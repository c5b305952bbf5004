"""Random boards as plain data, so that each can be described again in another way. Lengths are in millimetres.

Points are complex numbers. A cell is drawn with two given features, and with each other one by chance.
"""

import itertools
from dataclasses import dataclass, replace

import numpy as np
import shapely

import floquetry as fq
from floquetry import GHz, mm, nH, pF

FEATURES = (
    *("polygon", "pixels", "apertures", "load", "copper", "film", "foil", "uniaxial", "second sheet"),
    *("plane", "deep holes", "ground", "via", "second via", "loaded via", "port", "bands"),
)
#: Pairs that no cell can have.
CLASHES = [
    *(("bands", other) for other in ("copper", "film", "port")),
    *(("pixels", other) for other in ("polygon", "load")),
    ("copper", "film"),
    ("second sheet", "ground"),
]
CHANCE = 0.06
POINTS = 4


def can_coexist(features):
    return not any(set(clash) <= set(features) for clash in CLASHES)


PAIRS = [pair for pair in itertools.combinations(FEATURES, 2) if can_coexist(pair)]


def phasor(degrees):
    return np.exp(1j * np.radians(degrees))


def metres(point, unit):
    return point.real * unit, point.imag * unit


@dataclass(frozen=True)
class Circuit:
    """In series; zero leaves an inductor or a capacitor out."""

    ohms: float = 0.0
    nanohenries: float = 0.0
    picofarads: float = 0.0
    is_port: bool = False
    coaxial_radius: float = 0.0

    def build(self, unit):
        if self.is_port:
            return fq.Port(self.ohms, outer_radius=self.coaxial_radius * unit or None)
        circuit = fq.R(self.ohms)
        if self.nanohenries:
            circuit += fq.L(self.nanohenries * nH * unit / mm)
        if self.picofarads:
            circuit += fq.C(self.picofarads * pF * unit / mm)
        return circuit


@dataclass(frozen=True)
class Figure:
    """A shape of the library by its name; "Arcs", a ring or circle as a polygon; or "Drawn", a shapely geometry."""

    kind: str
    sizes: tuple = ()
    center: complex = 0j
    turn_deg: float = 0.0
    drawing: shapely.Geometry | None = None

    def build(self, unit):
        place = {"center": metres(self.center, unit)}
        if self.kind not in ("Ring", "Circle"):
            place["rotation_deg"] = self.turn_deg
        if self.kind == "Drawn":
            parts = shapely.get_parts(shapely.transform(self.drawing, lambda points: points * unit))
            return [fq.Polygon(part, **place) for part in parts]
        if self.kind == "Arcs":
            outer, *holes = ([(radius * unit, 0), (-radius * unit, 0)] for radius in self.sizes[::-1])
            return [fq.Polygon(outer, holes, bulges=(1, 1), hole_bulges=[(1, 1)] * len(holes), **place)]
        if self.kind == "PixelMask":
            return list(fq.PixelMask(self.sizes[0], self.sizes[1] * unit, **place))
        return [getattr(fq, self.kind)(*(size * unit for size in self.sizes), **place)]

    def area(self):
        """Where it lies, with facets for arcs."""
        parts = [shape._contours(0) for shape in self.build(1.0)]
        return shapely.union_all([shapely.make_valid(shapely.Polygon(part[0], part[1:])) for part in parts])


@dataclass(frozen=True)
class Plug(Figure):
    """An inclusion."""

    eps_r: float = 1.0
    tan_delta: float = 0.0


@dataclass(frozen=True)
class Part:
    circuit: Circuit
    width: float
    center: complex
    turn_deg: float | None


@dataclass(frozen=True)
class Post:
    radius: float
    center: complex
    circuit: Circuit | None = None


@dataclass(frozen=True)
class Plane:
    is_apertures: bool
    figures: tuple
    parts: tuple = ()
    thickness: float = 0.0
    conductivity: float | None = None
    resistance: float = 0.0
    fill: float = 1.0

    def build(self, unit):
        loads = [
            fq.Load(
                part.circuit.build(unit),
                part.width * unit,
                center=metres(part.center, unit),
                direction_deg=part.turn_deg,
            )
            for part in self.parts
        ]
        return (fq.Apertures if self.is_apertures else fq.Patches)(
            [figure.build(unit) for figure in self.figures],
            loads=loads,
            thickness=self.thickness * unit,
            conductivity=self.conductivity and self.conductivity * mm / unit,
            sheet_impedance=self.resistance,
            fill=self.fill,
        )


@dataclass(frozen=True)
class Slab:
    thickness: float
    eps_r: float
    tan_delta: float = 0.0
    eps_z: float | None = None
    posts: tuple = ()
    plugs: tuple = ()

    def build(self, unit):
        vias = [
            fq.Via(
                post.radius * unit, metres(post.center, unit), load=post.circuit and post.circuit.build(unit)
            )
            for post in self.posts
        ]
        inclusions = [fq.Inclusion(plug.build(unit), plug.eps_r, plug.tan_delta) for plug in self.plugs]
        return fq.Layer(
            self.thickness * unit,
            self.eps_r,
            self.tan_delta,
            eps_z=self.eps_z,
            vias=vias,
            inclusions=inclusions,
        )


@dataclass(frozen=True)
class Floor:
    conductivity: float | None = None

    def build(self, unit):
        return fq.Ground(conductivity=self.conductivity and self.conductivity * mm / unit)


@dataclass(frozen=True)
class Cell:
    vectors: tuple
    items: tuple
    #: "scatter", "scan" or "bands".
    solve: str
    ghz: tuple
    theta_deg: float
    phi_deg: float
    #: Of the lattice, with all that lies on it.
    turn_deg: float = 0.0
    #: Metres in each of its millimetres.
    unit: float = mm
    #: What turns its matrices into those of the cell that it was made from: "mirror", "reverse" or "transpose".
    undo: str = ""
    #: Frequencies that are solved along with its own.
    extra_ghz: tuple = ()

    def build(self):
        first, second = self.vectors
        lattice = fq.Lattice(
            abs(first) * self.unit,
            abs(second) * self.unit,
            np.angle(second / first, deg=True),
            rotation_deg=self.turn_deg,
        )
        return fq.Stack(lattice, [item.build(self.unit) for item in self.items])

    def all_of(self, kind):
        """Each item of a class, with its place."""
        return [(index, item) for index, item in enumerate(self.items) if isinstance(item, kind)]

    def posts(self):
        return [post for _, slab in self.all_of(Slab) for post in slab.posts]

    def replacing(self, index, *items):
        return replace(self, items=(*self.items[:index], *items, *self.items[index + 1 :]))

    def values(self, tol):
        """A row of complex numbers for each point, and each point's estimate."""
        stack, scale = self.build(), self.unit / mm
        if self.solve == "bands":
            wavevectors = np.array(self.ghz[:2]) / max(self.ghz) * 0.4 * phasor(self.phi_deg - self.turn_deg)
            lags = [[np.degrees((kt.conjugate() * side).real) for side in self.vectors] for kt in wavevectors]
            found = stack.bands(2, 2, path=lags, tol=tol)
            # A band that is not below the light line has no frequency.
            return np.nan_to_num(np.log(found.frequency * scale)), found.error_estimate
        frequency = np.array(self.ghz + self.extra_ghz) * GHz / scale
        result = getattr(stack, self.solve)(frequency, self.theta_deg, self.phi_deg, tol=tol)
        s, estimate = result.s[: len(self.ghz)], result.error_estimate[: len(self.ghz)]
        if self.undo == "mirror" and self.solve == "scatter":
            signs = np.array([-1, 1, -1, 1])[: s.shape[-1]]
            s = s * signs * signs[:, None]
        elif self.undo == "reverse":
            s = np.roll(s, (2, 2), axis=(1, 2))
        elif self.undo == "transpose":
            s = s.swapaxes(1, 2)
        return s, estimate


def choose(rng, options):
    return options[rng.integers(len(options))]


def random_circuit(rng, is_lossless):
    ohms = 0 if is_lossless else choose(rng, [0, 3, 50, 250])
    return Circuit(ohms, choose(rng, [0, rng.uniform(0.1, 3)]), choose(rng, [0, 0.05 * 40 ** rng.random()]))


def random_figure(rng, room, features):
    """A figure within a circle ``room`` wide, and a load's width, place and direction on it."""
    span = room * rng.uniform(0.6, 0.95)
    trace = span * rng.uniform(0.1, 0.2)
    turn = choose(rng, [0, 0, rng.uniform(0, 180)])
    width = min(trace, 0.4)
    if "pixels" in features:
        mask = rng.random((4, 4)) < 0.55
        mask[1:3, 1:3] = True
        return Figure("PixelMask", (tuple(map(tuple, mask.tolist())), 0.2 * span)), None
    if "polygon" in features:
        kinds = ["Cross", "Tripole", "SquareLoop"] + ["Drawn"] * ("load" not in features)
    else:
        kinds = ["Ring", "Dipole"] if "load" in features else ["Ring", "Circle", "Rectangle", "Rectangle"]
    kind = choose(rng, kinds)
    if kind == "Drawn":
        corners = 0.5 * span * phasor(72 * (np.arange(5) + rng.uniform(-0.25, 0.25, 5)))
        return Figure(kind, drawing=shapely.Polygon(np.c_[corners.real, corners.imag])), None
    sizes, place, direction = {
        "Cross": ((0.95 * span, trace), 0.3 * span, 0),
        "Tripole": ((0.47 * span, trace), 0.3 * span, 0),
        "SquareLoop": ((0.7 * span, 0.8 * trace), 0.35 * span - 0.4 * trace, 90),
        "Ring": ((0.5 * span - trace, 0.5 * span), 0.5 * (span - trace), None),
        "Dipole": ((0.95 * span, trace), choose(rng, [0, 0.2 * span]), 0),
        "Circle": ((0.5 * span,), 0, 0),
        "Rectangle": ((0.72 * span, span * rng.uniform(0.4, 0.69)), 0, 0),
    }[kind]
    figure = Figure("Rectangle" if kind == "Dipole" else kind, sizes, turn_deg=turn)
    return figure, (width, complex(place * phasor(turn)), None if direction is None else direction + turn)


def random_post(rng, room, planes, others):
    """A via that is clear of all edges, loads and other vias, and mostly on the first plane's metal; or None."""
    radius, areas = choose(rng, [0.1, 0.15, 0.25]), [plane.figures[0].area() for plane in planes]
    wants_metal = rng.random() < 0.8
    for attempt in range(200):
        center = complex(*rng.uniform(-0.4, 0.4, 2) * room) if attempt or rng.random() < 0.7 else 0j
        point = shapely.Point(center.real, center.imag)
        is_clear = all(area.boundary.distance(point) > 1.3 * radius for area in areas)
        is_apart = all(abs(center - other) > 1.6 for other in others)
        if is_clear and is_apart and (areas[0].contains(point) != planes[0].is_apertures) == wants_metal:
            return Post(radius, center)
    return None


def random_cell(rng, pair):
    features = set(pair)
    for feature in rng.permutation(FEATURES):
        if rng.random() < CHANCE and feature != "bands" and can_coexist({*features, feature}):
            features.add(str(feature))
    is_lossless = "bands" in features
    side = rng.uniform(5, 10)
    second = choose(rng, [1j, 1j, 1j * rng.uniform(0.85, 1.2), complex(phasor(60))]) * side
    room = min(side, second.imag)
    conductivity = choose(rng, [5.8e7, 5.8e7, 2e6]) if "copper" in features else None

    def plane(is_apertures, figures, **more):
        thickness = choose(rng, [0.018, 0.035, 0.07]) if "foil" in features else 0.0
        metal = {"thickness": thickness, "conductivity": conductivity, "fill": choose(rng, [1, 1, 3])}
        return Plane(is_apertures, tuple(figures), **(metal | more))

    def slab():
        eps_r = choose(rng, [1.07, 2.2, 3.0, 3.55, 4.4, 10.2])
        eps_z = eps_r * rng.uniform(0.7, 1.3) if "uniaxial" in features else None
        return Slab(
            0.5 * 5 ** rng.random(), eps_r, 0 if is_lossless else choose(rng, [0, 0.002, 0.02]), eps_z
        )

    figure, place = random_figure(rng, room, features)
    top = plane("apertures" in features, [figure])
    if "film" in features:
        top = replace(top, thickness=0.0, resistance=rng.uniform(5, 200))
    if "load" in features:
        top = replace(top, parts=(Part(random_circuit(rng, is_lossless), *place),))
    planes = [top]
    if "second sheet" in features:
        planes.append(plane(rng.random() < 0.25, [random_figure(rng, room, ())[0]]))

    posts = []
    for _ in range(bool(features & {"via", "second via", "loaded via", "port"}) + ("second via" in features)):
        post = random_post(rng, room, planes, [other.center for other in (*top.parts, *posts)])
        posts += [post] if post else []
    has_plane = bool(features & {"plane", "deep holes"})
    is_grounded = "second sheet" not in features and ("ground" in features or rng.random() < 0.3)

    items = [top, replace(slab(), posts=tuple(posts))]
    if has_plane:
        radii = [post.radius + rng.uniform(0.15, 0.4) for post in posts]
        holes = [Figure("Circle", (radius,), post.center) for radius, post in zip(radii, posts, strict=True)]
        if holes and "deep holes" not in features and rng.random() < 0.3:
            holes[0] = Figure("Rectangle", (1.6 * radii[0],) * 2, posts[0].center)
        holes = holes or [random_figure(rng, room, ())[0]]
        depth = {"thickness": rng.uniform(1.1, 1.6) * min(holes[0].sizes)} if "deep holes" in features else {}
        items += [plane(True, holes, **depth), replace(slab(), posts=tuple(posts))]
    elif "second sheet" in features and not posts and rng.random() < 0.3:
        items.append(slab())
    if posts and features & {"loaded via", "port"}:
        circuits = [random_circuit(rng, is_lossless) if "loaded via" in features else None for _ in posts]
        if "port" in features:
            coaxial_radius = 2.3 * posts[0].radius if is_grounded and rng.random() < 0.6 else 0.0
            circuits[0] = Circuit(50, is_port=True, coaxial_radius=coaxial_radius)
        loaded = tuple(replace(post, circuit=circuit) for post, circuit in zip(posts, circuits, strict=True))
        items[-1] = replace(items[-1], posts=loaded)
    items += planes[1:] + [Floor(conductivity)] * is_grounded

    densest = max(item.eps_r for item in items if isinstance(item, Slab))
    highest = 0.9 * 300 / max(side, abs(second)) / np.sqrt((densest + 1) / 2)
    ghz = tuple(np.sort(rng.uniform(0.1, 1, POINTS) * highest).tolist())
    solve = "bands" if is_lossless else "scan" if posts and "port" in features else "scatter"
    angles = choose(rng, [0, rng.uniform(5, 65), rng.uniform(5, 65)]), choose(rng, [0, rng.uniform(0, 360)])
    return Cell((complex(side), second), tuple(items), solve, ghz, *angles)


def random_plug(rng, cell, slab):
    """A hole or a post, anywhere in the cell but on a via."""
    room = min(abs(cell.vectors[0]), cell.vectors[1].imag)
    size = room * rng.uniform(0.15, 0.45)
    kind, sizes = choose(
        rng,
        [("Circle", (0.5 * size,))] * 3
        + [
            ("Rectangle", (size, 0.6 * size)),
            ("Ring", (0.25 * size, 0.5 * size)),
            ("Cross", (size, 0.35 * size)),
        ],
    )
    eps_r = choose(rng, [1.0, 1.0, 3.0, 9.0] if slab.eps_r > 2 else [3.0, 9.0])
    tan_delta = 0 if cell.solve == "bands" or eps_r == 1 else choose(rng, [0, 0.02])
    places = (complex(*rng.uniform(-0.5, 0.5, 2) * room) for _ in range(100))
    copies = [i * cell.vectors[0] + j * cell.vectors[1] for i in (-1, 0, 1) for j in (-1, 0, 1)]
    for center in itertools.chain([0j] * (rng.random() < 0.3), places):
        if all(
            abs(center + copy - post.center) > 0.6 * size + 0.7 for post in cell.posts() for copy in copies
        ):
            return (Plug(kind, sizes, center, choose(rng, [0, rng.uniform(0, 90)]), None, eps_r, tan_delta),)
    return ()


def machined(rng, cell):
    """The cell with deep holes of any shape in its first sheet, with an inclusion, or with both."""
    top = cell.items[0]
    can_be_deep = not (top.parts or top.resistance or cell.posts() or top.figures[0].kind == "PixelMask")
    if can_be_deep and rng.random() < 0.6:
        figure, _ = random_figure(rng, min(abs(cell.vectors[0]), cell.vectors[1].imag), {"polygon"})
        width = 2 * figure.area().area / figure.area().length
        deep = replace(top, is_apertures=True, figures=(figure,), thickness=width * rng.uniform(0.6, 3))
        cell = cell.replacing(0, deep)
        if rng.random() < 0.7:
            return cell
    index, slab = choose(rng, cell.all_of(Slab))
    cell = cell.replacing(index, replace(slab, plugs=random_plug(rng, cell, slab)))
    # Some have no sheet in front.
    return (
        replace(cell, items=cell.items[1:])
        if index == 1 and not cell.posts() and rng.random() < 0.3
        else cell
    )
