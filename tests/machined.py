"""Drilled, printed and machined cells, with their reference values at normal incidence with E along x."""

import floquetry as fq
from floquetry import GHz, mm


def drilled_slab():
    holes = fq.Inclusion(fq.Circle(1.6 * mm))
    return fq.Stack(fq.Lattice(5 * mm, 5 * mm), [fq.Layer(3 * mm, 10.2, inclusions=[holes])])


def posts():
    layer = fq.Layer(3 * mm, inclusions=[fq.Inclusion(fq.Circle(3 * mm), 10, 0.002)])
    return fq.Stack(fq.Lattice(10 * mm, 10 * mm), [layer, fq.Ground()])


def patch_on_a_drilled_board():
    holes = [fq.Circle(mm), fq.Circle(0.7 * mm, center=(4 * mm, 0)), fq.Circle(0.7 * mm, center=(0, 4 * mm))]
    board = fq.Layer(1.5 * mm, 6.15, 0.002, inclusions=[fq.Inclusion(holes)])
    return fq.Stack(
        fq.Lattice(8 * mm, 8 * mm), [fq.Patches(fq.Rectangle(6 * mm, 6 * mm)), board, fq.Ground()]
    )


def slotted_plate():
    return fq.Stack(
        fq.Lattice(10 * mm, 10 * mm), [fq.Apertures(fq.Cross(8 * mm, 1.5 * mm), thickness=2 * mm)]
    )


#: Each cell with its frequency, Palace's S11 and S21 there, and what those are good to.
PALACE = [
    (drilled_slab, 10 * GHz, -0.7241 + 0.0067j, -0.0063 - 0.6896j, 3e-4),
    (drilled_slab, 20 * GHz, -0.0918 - 0.2198j, -0.8962 + 0.3743j, 3e-4),
    (posts, 8 * GHz, -0.4011 + 0.9156j, None, 5e-3),
    (posts, 11 * GHz, 0.354 + 0.933j, None, 5e-3),
    (patch_on_a_drilled_board, 7 * GHz, -0.243 + 0.965j, None, 0.012),
    (patch_on_a_drilled_board, 9 * GHz, -0.213 - 0.968j, None, 0.012),
    (slotted_plate, 15 * GHz, -0.922 + 0.306j, 0.075 + 0.225j, 8e-3),
    (slotted_plate, 18 * GHz, -0.541 + 0.548j, 0.454 + 0.447j, 8e-3),
]
