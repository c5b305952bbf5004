"""Changes that leave a cell's answer as it is. Each returns the changed cell, or None where it does not apply.

A *description* says the same in other words. A *limit* adds a feature that has all but vanished.
"""

from dataclasses import replace

import numpy as np
import shapely
from twin_cells import Circuit, Figure, Floor, Part, Plane, Plug, Post, Slab, choose, metres, phasor

#: In millimetres. A speck of this radius scatters less than a millionth of a wave.
SPECK = 0.015


def with_each(cell, change):
    """The cell with ``change`` applied to each figure, load, via and inclusion. It returns a list of them."""

    def changed(things):
        return tuple(new for thing in things for new in change(thing))

    def of_item(item):
        if isinstance(item, Plane):
            return replace(item, figures=changed(item.figures), parts=changed(item.parts))
        return (
            replace(item, posts=changed(item.posts), plugs=changed(item.plugs))
            if isinstance(item, Slab)
            else item
        )

    return replace(cell, items=tuple(map(of_item, cell.items)))


def moved(thing, step):
    return replace(thing, center=thing.center + step)


def drawn(geometry):
    return Figure("Drawn", drawing=geometry)


def has_straight_sides(figure):
    return figure.kind not in ("Ring", "Circle", "PixelMask")


def shifted(cell, rng):
    step = complex(*rng.uniform(-0.8, 0.8, 2)) * abs(cell.vectors[0])
    return with_each(cell, lambda thing: [moved(thing, step)])


def with_vias_in_the_next_cell(cell, rng):
    step = choose(rng, cell.vectors)
    return cell.posts() and with_each(cell, lambda thing: [moved(thing, step * isinstance(thing, Post))])


def on_other_lattice_vectors(cell, rng):
    first, second = cell.vectors
    return replace(cell, vectors=(first, first + second))


def with_the_second_vector_along_x(cell, rng):
    first, second = cell.vectors
    degrees = -np.angle(second, deg=True)

    def turn(thing):
        thing = replace(thing, center=complex(thing.center * phasor(degrees)))
        has_turn = getattr(thing, "turn_deg", None) is not None
        return [replace(thing, turn_deg=thing.turn_deg + degrees) if has_turn else thing]

    vectors = complex(abs(second)), complex(-first * phasor(degrees))
    return replace(with_each(cell, turn), vectors=vectors, phi_deg=cell.phi_deg + degrees)


def on_a_turned_lattice(cell, rng):
    degrees = rng.uniform(5, 170)
    return cell.solve != "scan" and replace(cell, turn_deg=degrees, phi_deg=cell.phi_deg + degrees)


def mirrored(cell, rng):
    def mirror(thing):
        thing = replace(thing, center=thing.center.conjugate())
        if getattr(thing, "turn_deg", None) is not None:
            thing = replace(thing, turn_deg=-thing.turn_deg)
        if getattr(thing, "drawing", None):
            thing = replace(thing, drawing=shapely.transform(thing.drawing, lambda points: points * (1, -1)))
        if getattr(thing, "kind", None) == "PixelMask":
            thing = replace(thing, sizes=(tuple(row[::-1] for row in thing.sizes[0]), thing.sizes[1]))
        return [thing]

    first, second = cell.vectors
    vectors = first, -second.conjugate()
    return replace(with_each(cell, mirror), vectors=vectors, phi_deg=-cell.phi_deg, undo="mirror")


def lit_from_behind(cell, rng):
    # A via's load sits at its back end, which would become its front.
    if cell.solve != "scatter" or cell.all_of(Floor) or any(post.circuit for post in cell.posts()):
        return None
    return replace(cell, items=cell.items[::-1], undo="reverse")


def reciprocal(cell, rng):
    return replace(cell, phi_deg=cell.phi_deg + 180, undo="transpose")


def a_thousand_times_larger(cell, rng):
    return replace(cell, unit=1.0)


def as_two_cells(cell, rng):
    first, second = cell.vectors
    doubled = with_each(cell, lambda thing: [thing, moved(thing, first)])
    return cell.solve == "scatter" and replace(doubled, vectors=(2 * first, second))


def split(cell, index, front_share):
    """The two slabs that make one, unless the back one has no room for a load's gap."""
    slab = cell.items[index]
    front = replace(slab, thickness=slab.thickness * front_share)
    back = replace(slab, thickness=slab.thickness - front.thickness)
    return (
        None
        if any(post.circuit and back.thickness < 2 * post.radius for post in slab.posts)
        else (front, back)
    )


def with_a_layer_in_two(cell, rng):
    index, _ = choose(rng, cell.all_of(Slab))
    halves = split(cell, index, rng.uniform(0.15, 0.85))
    return halves and cell.replacing(index, *halves)


def as_its_complement(cell, rng):
    """Patches are the apertures around them, and the other way."""
    index, plane = choose(rng, cell.all_of(Plane))
    if plane.parts or not all(map(has_straight_sides, plane.figures)):
        return None
    first, second = cell.vectors
    corners = np.array([-first - second, first - second, first + second, second - first]) / 2
    frame = shapely.Polygon(np.c_[corners.real, corners.imag])
    area = shapely.union_all([figure.area() for figure in plane.figures])
    other = replace(plane, is_apertures=not plane.is_apertures, figures=(drawn(frame - area),))
    return frame.buffer(-0.05).contains(area) and cell.replacing(index, other)


def cut_in_two(cell, rng):
    index, plane = choose(rng, cell.all_of(Plane))
    if plane.parts or not has_straight_sides(plane.figures[0]):
        return None
    area = plane.figures[0].area()
    x = area.centroid.x + rng.uniform(-0.25, 0.25) * (area.bounds[2] - area.bounds[0])
    halves = [drawn(area & shapely.box(low, -99, high, 99)) for low, high in ((-99, x), (x, 99))]
    return cell.replacing(index, replace(plane, figures=(*halves, *plane.figures[1:])))


def with_arcs_for_circles(cell, rng):
    def as_arcs(thing):
        is_round = getattr(thing, "kind", None) in ("Ring", "Circle")
        return [replace(thing, kind="Arcs") if is_round else thing]

    # A load on a ring is a sector of it, and on a polygon a rectangle, so those are different parts.
    is_loaded = any(
        plane.parts and as_arcs(plane.figures[0]) != [plane.figures[0]] for _, plane in cell.all_of(Plane)
    )
    other = with_each(cell, as_arcs)
    return not is_loaded and other != cell and other


def within_a_long_sweep(cell, rng):
    extra_ghz = tuple(np.linspace(0.9 * cell.ghz[0], 1.02 * cell.ghz[-1], 120))
    return cell.solve != "bands" and replace(cell, extra_ghz=extra_ghz)


DESCRIPTIONS = [
    *(shifted, with_vias_in_the_next_cell, on_other_lattice_vectors, with_the_second_vector_along_x),
    *(on_a_turned_lattice, mirrored, lit_from_behind, reciprocal, a_thousand_times_larger, as_two_cells),
    *(with_a_layer_in_two, as_its_complement, cut_in_two, with_arcs_for_circles, within_a_long_sweep),
]


def ideal_plane(cell, rng, is_free):
    """Some plane of perfect metal for which ``is_free`` holds, with its place."""
    planes = [(index, plane) for index, plane in cell.all_of(Plane) if is_free(plane)]
    planes = [(index, plane) for index, plane in planes if not (plane.conductivity or plane.resistance)]
    return choose(rng, planes) if planes else (None, None)


def vanishing_thickness(cell, rng):
    """A tenth of a nanometre. Beside a sharp resonance a whole one truly moves S by 2e-4."""
    index, plane = ideal_plane(cell, rng, lambda plane: plane.thickness == 0)
    return plane and cell.replacing(index, replace(plane, thickness=1e-7))


def vanishing_metal_loss(cell, rng):
    index, plane = ideal_plane(cell, rng, lambda plane: True)
    return cell.solve != "bands" and plane and cell.replacing(index, replace(plane, conductivity=1e17))


def vanishing_ground_loss(cell, rng):
    return (
        cell.solve != "bands"
        and cell.items[-1] == Floor()
        and cell.replacing(len(cell.items) - 1, Floor(1e17))
    )


def vanishing_anisotropy(cell, rng):
    index, slab = choose(rng, cell.all_of(Slab))
    return slab.eps_z is None and cell.replacing(index, replace(slab, eps_z=slab.eps_r * (1 + 1e-8)))


def vanishing_load(cell, rng):
    """A short in a trace, or an open across a slot."""
    index, plane = choose(rng, cell.all_of(Plane))
    figure = plane.figures[0]
    if plane.parts or cell.solve == "scan" or figure.kind not in ("Ring", "Cross", "Tripole"):
        return None
    reach = (
        np.mean(figure.sizes)
        if figure.kind == "Ring"
        else figure.sizes[0] * (0.3 if figure.kind == "Cross" else 0.6)
    )
    center = complex(figure.center + reach * phasor(figure.turn_deg))
    circuit = Circuit(picofarads=1e-9) if plane.is_apertures else Circuit(nanohenries=1e-9)
    part = Part(circuit, 0.3, center, None if figure.kind == "Ring" else figure.turn_deg)
    is_clear = all(abs(post.center - center) > 1.5 for post in cell.posts())
    # Only a foil takes loads, and it does not hold for deep holes.
    return is_clear and plane.thickness < 0.1 and cell.replacing(index, replace(plane, parts=(part,)))


def vanishing_via_load(cell, rng):
    index, slab = choose(rng, cell.all_of(Slab))
    if not slab.posts or slab.posts[-1].circuit:
        return None
    posts = *slab.posts[:-1], replace(slab.posts[-1], circuit=Circuit(nanohenries=1e-9))
    return cell.replacing(index, replace(slab, posts=posts))


def free_place(cell, rng):
    """A point that lies in no figure, and well away from all of them and from the vias."""
    first, second = cell.vectors
    taken = [figure.area() for _, plane in cell.all_of(Plane) for figure in plane.figures]
    taken += [shapely.Point(metres(post.center, 1)).buffer(3 * post.radius) for post in cell.posts()]
    for _ in range(50):
        point = rng.uniform(-0.5, 0.5) * first + rng.uniform(-0.5, 0.5) * second
        copies = [point + i * first + j * second for i in (-1, 0, 1) for j in (-1, 0, 1)]
        if all(area.distance(shapely.Point(metres(copy, 1))) > 0.4 for area in taken for copy in copies):
            return complex(point)
    return None


def vanishing_hole_or_patch(cell, rng):
    (index, plane), point = choose(rng, cell.all_of(Plane)), free_place(cell, rng)
    speck = Figure("Circle", (SPECK,), point)
    is_in_range = plane.thickness <= SPECK or (plane.thickness > 0.1 and not plane.conductivity)
    return point and is_in_range and cell.replacing(index, replace(plane, figures=(*plane.figures, speck)))


def vanishing_hole_in_the_ground(cell, rng):
    point = free_place(cell, rng)
    has_coax = any(post.circuit and post.circuit.coaxial_radius for post in cell.posts())
    if not point or has_coax or cell.items[-1] != Floor() or cell.solve == "bands":
        return None
    return cell.replacing(len(cell.items) - 1, Plane(True, (Figure("Circle", (SPECK,), point),)))


def vanishing_via(cell, rng):
    """A speck of a via floats in the middle of a layer."""
    (index, slab), point = choose(rng, cell.all_of(Slab)), free_place(cell, rng)
    halves = split(cell, index, 0.4)
    if not point or not halves:
        return None
    front, back = halves
    middle = replace(slab, thickness=2 * SPECK, posts=(*slab.posts, Post(SPECK, point)))
    return cell.replacing(index, replace(front, thickness=front.thickness - 2 * SPECK), middle, back)


LIMITS = [
    *(vanishing_thickness, vanishing_metal_loss, vanishing_ground_loss, vanishing_anisotropy, vanishing_load),
    *(vanishing_via_load, vanishing_hole_or_patch, vanishing_hole_in_the_ground, vanishing_via),
]


def with_an_inclusion_in_two(cell, rng):
    slabs = [
        (index, slab) for index, slab in cell.all_of(Slab) if slab.plugs and has_straight_sides(slab.plugs[0])
    ]
    if not slabs:
        return None
    index, slab = slabs[0]
    area = slab.plugs[0].area()
    x = area.centroid.x + rng.uniform(-0.25, 0.25) * (area.bounds[2] - area.bounds[0])
    halves = [area & shapely.box(low, -99, high, 99) for low, high in ((-99, x), (x, 99))]
    plugs = tuple(
        replace(slab.plugs[0], kind="Drawn", center=0j, turn_deg=0, drawing=half) for half in halves
    )
    return cell.replacing(index, replace(slab, plugs=plugs))


def vanishing_contrast(cell, rng):
    index, slab = choose(rng, cell.all_of(Slab))
    plug = Plug(
        "Circle", (0.15,), free_place(cell, rng), eps_r=slab.eps_r * (1 + 1e-8), tan_delta=slab.tan_delta
    )
    return (
        plug.center and not (slab.plugs or slab.eps_z) and cell.replacing(index, replace(slab, plugs=(plug,)))
    )


#: Cells with inclusions or deep polygons take these too.
OF_MACHINED_CELLS = [with_an_inclusion_in_two, vanishing_contrast]
