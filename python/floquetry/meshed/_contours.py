"""From loose lines and curves to closed contours, and from those to polygons with holes."""

import numpy as np

from .._arrays import Real
from .._shapes import Polygon, signed_area


def _place(point: Real, unit: float) -> str:
    return f"({point[0] / unit:.6g}, {point[1] / unit:.6g}) in the drawing"


def close(paths: list[Real], unit: float) -> list[Real]:
    """Join paths end to end. Those that are drawn twice count once."""
    from scipy.sparse import coo_matrix, csgraph
    from scipy.spatial import KDTree

    slack = 1e-5 * np.ptp(np.vstack(paths), axis=0).max()
    ends = np.vstack([path[[0, -1]] for path in paths])
    pairs = KDTree(ends).query_pairs(slack, output_type="ndarray")
    links = coo_matrix((np.ones(len(pairs)), tuple(pairs.T)), shape=(len(ends),) * 2)
    joints = csgraph.connected_components(links, directed=False)[1].reshape(-1, 2).tolist()

    contours: list[Real] = []
    leaving: dict[int, list[tuple[int, Real]]] = {}
    for path, (start, end) in zip(paths, joints, strict=True):
        if start == end and np.ptp(path, axis=0).max() > slack:
            contours.append(path[:-1])
        elif start != end:
            others = [other for to, other in leaving.get(start, []) if to == end and len(other) == len(path)]
            if not any(np.abs(other - path).max() <= slack for other in others):
                leaving.setdefault(start, []).append((end, path))
                leaving.setdefault(end, []).append((start, path[::-1]))
    for ways in leaving.values():
        at = _place(ways[0][1][0], unit)
        if len(ways) == 1:
            raise ValueError(f"a contour is open at {at}; close it, or move it to another layer")
        if len(ways) > 2:
            raise ValueError(f"{len(ways)} lines meet at {at}; draw each shape as one closed outline")
    while leaving:
        joint, parts = next(iter(leaving)), []
        came_by = leaving[joint][0][1]
        while joint in leaving:
            # The way on is the one that does not lead back along the last path.
            ways = leaving.pop(joint)
            joint, path = ways[np.array_equal(ways[0][1], came_by)]
            came_by = path[::-1]
            parts.append(path[:-1])
        contours.append(np.vstack(parts))
    return contours


def _encloses(contour: Real, point: Real) -> bool:
    (x, y), (x_next, y_next) = (contour - point).T, (np.roll(contour, -1, axis=0) - point).T
    crosses = ((y > 0) != (y_next > 0)) & ((x * y_next - y * x_next > 0) == (y_next > y))
    return bool(np.count_nonzero(crosses) % 2)


def nest(contours: list[Real], origin: Real) -> tuple[Polygon, ...]:
    """A contour inside an outline is a hole, and one inside a hole is an outline again."""
    areas = [signed_area(contour) for contour in contours]
    boxes = np.array([[contour.min(axis=0), contour.max(axis=0)] for contour in contours])
    holes: dict[int, list[int]] = {}
    done: list[int] = []
    for index in sorted(range(len(contours)), key=lambda i: -abs(areas[i])):
        contour, steps = contours[index], np.diff(contours[index], axis=0)
        longest = np.argmax(np.hypot(*steps.T)) if len(steps) else None
        if longest is None:
            continue
        inward = np.sign(areas[index]) * steps[longest, ::-1] * (-1, 1)
        probe = contour[longest] + steps[longest] / 2 + 1e-6 * inward
        near = (boxes[done, 0] <= probe).all(axis=1) & (probe <= boxes[done, 1]).all(axis=1)
        parent = next(
            (done[i] for i in np.flatnonzero(near)[::-1] if _encloses(contours[done[i]], probe)), -1
        )
        same_box = np.abs(boxes[parent] - boxes[index]).max() <= 1e-6 * np.ptp(boxes[index], axis=0).max()
        if parent >= 0 and same_box and abs(areas[index]) > (1 - 1e-5) * abs(areas[parent]):
            continue
        if parent in holes:
            holes[parent].append(index)
        else:
            holes[index] = []
        done.append(index)

    def polygon(index: int) -> Polygon:
        # Checked first where it is drawn, so that an error gives that place.
        Polygon(contours[index], [contours[hole] for hole in holes[index]])
        middle = boxes[index].mean(axis=0)
        outline, *inner = (contours[i] - middle for i in [index, *holes[index]])
        return Polygon(outline, inner, center=tuple(middle - origin))

    return tuple(map(polygon, sorted(holes)))
