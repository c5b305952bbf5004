"""A Palace model of a taper from double-ridged to plain guide: a quarter of it, in hexahedra graded to the edge.

Run this file to renew ``tests/reference/ridged_taper.json`` from a fine model.
"""

import itertools
import json
import sys
import tempfile
from pathlib import Path

import numpy as np

# Rows of z, width, height, ridge width and gap, in mm. The uniform ends let evanescent modes die out.
PROFILE = np.array([[0, 20, 10, 5, 2], [8, 20, 10, 5, 2], [48, 26, 14, 7, 14], [64, 26, 14, 7, 14]], float)
BAND_GHZ = (7.0, 13.0)
METAL, MAGNETIC, FEED, MOUTH = 1, 2, 3, 4

# Fractions of the way from the ridge's edge to x = 0, the side wall, y = 0 and the top wall.
_INWARD, _OUTWARD = [0.02, 0.12, 0.45, 1], [0.007, 0.04, 0.16, 0.5, 1]
_DOWN, _UP = [0.04, 0.25, 1], [0.012, 0.08, 0.35, 1]
_PLANES = [0, 4, 7, 8, 8.6, 10, 12, 15, *np.linspace(19, 46.5, 8), 48, 50, 54, 59, 64]
_FACES = {
    8: [(0, 3, 2, 1), (4, 5, 6, 7), (0, 1, 5, 4), (1, 2, 6, 5), (2, 3, 7, 6), (3, 0, 4, 7)],
    6: [(0, 2, 1), (3, 4, 5), (0, 1, 4, 3), (1, 2, 5, 4), (2, 0, 3, 5)],
}
_GMSH_TYPES = {3: 2, 4: 3, 8: 5, 6: 6}


def _lines(edge: float, end: float, before: list[float], after: list[float]) -> np.ndarray:
    return np.r_[edge * (1 - np.array(before[::-1])), edge, edge + (end - edge) * np.array(after)]


def mesh(splits: int) -> str:
    """The mesh in Gmsh's format 2.2. Where the ridge runs out, the hexahedra beside it become prisms."""
    planes = np.interp(np.arange((len(_PLANES) - 1) * splits + 1) / splits, range(len(_PLANES)), _PLANES)
    grids = []
    for z in planes:
        a, b, s, g = (np.interp(z, PROFILE[:, 0], size) / 2 for size in PROFILE[:, 1:].T)
        grids.append((_lines(s, a, _INWARD, _OUTWARD), _lines(g, b, _DOWN, _UP), z))
    nodes: dict[tuple[float, ...], int] = {}

    def node(i: int, j: int, k: int) -> int:
        x, y, z = grids[k]
        return nodes.setdefault((round(x[i], 9), round(y[j], 9), z), len(nodes) + 1)

    cells = []
    for i, j, k in np.ndindex(len(grids[0][0]) - 1, len(grids[0][1]) - 1, len(grids) - 1):
        if j >= len(_DOWN) and (i < len(_INWARD) or planes[k] >= PROFILE[2, 0]):
            continue
        cell = [node(i + di, j + dj, k + dk) for dk in (0, 1) for di, dj in ((0, 0), (1, 0), (1, 1), (0, 1))]
        cells.append(cell if len(set(cell)) == 8 else [cell[n] for n in (0, 3, 4, 1, 2, 5)])

    outside: dict[frozenset[int], list[int]] = {}
    for face in ([cell[n] for n in face] for cell in cells for face in _FACES[len(cell)]):
        if outside.pop(frozenset(face), None) is None:
            outside[frozenset(face)] = face
    points = np.array(list(nodes))

    def boundary(face: list[int]) -> int:
        x, _, z = points[np.array(face) - 1].mean(axis=0)
        return FEED if z == 0 else MOUTH if z == _PLANES[-1] else MAGNETIC if x == 0 else METAL

    elements = itertools.chain(((boundary(face), face) for face in outside.values()), ((1, c) for c in cells))
    lines = ["$MeshFormat", "2.2 0 8", "$EndMeshFormat", "$Nodes", str(len(nodes))]
    lines += [f"{number} {x} {y} {z}" for (x, y, z), number in nodes.items()]
    lines += ["$EndNodes", "$Elements", str(len(outside) + len(cells))]
    for number, (tag, corners) in enumerate(elements, 1):
        lines.append(f"{number} {_GMSH_TYPES[len(corners)]} 2 {tag} {tag} {' '.join(map(str, corners))}")
    return "\n".join([*lines, "$EndElements", ""])


def write(folder: Path, points: int, splits: int, adaptive: bool) -> Path:
    """Write the model for a sweep, with each layer split so many times. Returns its configuration."""
    (folder / "taper.msh").write_text(mesh(splits))
    sweep = {
        "Samples": [{"Type": "Linear", "MinFreq": BAND_GHZ[0], "MaxFreq": BAND_GHZ[1], "NSample": points}]
    }
    ports = [{"Index": 1, "Attributes": [FEED], "Excitation": True}, {"Index": 2, "Attributes": [MOUTH]}]
    # The direct solver's settings are those of the ring-slot model.
    linear = json.loads(Path(__file__).with_name("ring_slots.json").read_text())["Solver"]["Linear"]
    config = {
        "Problem": {"Type": "Driven", "Verbose": 1, "Output": "out", "OutputFormats": {"Paraview": False}},
        "Model": {"Mesh": "taper.msh", "L0": 0.001},
        "Domains": {"Materials": [{"Attributes": [1], "Permittivity": 1.0}]},
        "Boundaries": {"PEC": {"Attributes": [METAL]}, "PMC": {"Attributes": [MAGNETIC]}, "WavePort": ports},
        "Solver": {"Order": 2, "Driven": sweep | {"AdaptiveTol": 1e-3 if adaptive else 0}, "Linear": linear},
    }
    (folder / "taper.json").write_text(json.dumps(config, indent=1))
    return folder / "taper.json"


def read(folder: Path) -> tuple[np.ndarray, np.ndarray]:
    """The frequencies in GHz, and (S11, S21) at each."""
    table = np.loadtxt(folder / "out" / "port-S.csv", delimiter=",", skiprows=1, ndmin=2)
    return table[:, 0], 10 ** (table[:, 1::2] / 20) * np.exp(1j * np.radians(table[:, 2::2]))


if __name__ == "__main__":
    benches = Path(__file__).resolve().parents[1]
    sys.path.insert(0, str(benches))
    from harness import PALACE, run_palace

    results = []
    for splits in (1, 2):
        with tempfile.TemporaryDirectory() as folder:
            run_palace(write(Path(folder), 7, splits, adaptive=False))
            results.append(read(Path(folder)))
    (_, coarse), (frequency, fine) = results
    reference = {
        "source": f"{PALACE}, order 2; spread is the change from a mesh with half the layers",
        "profile": PROFILE.tolist(),
        "frequency": frequency.tolist(),
        "spread": round(float(np.abs(fine - coarse).max()), 5),
        **{
            name: [[round(z.real, 6), round(z.imag, 6)] for z in s]
            for name, s in zip(("s11", "s21"), fine.T, strict=True)
        },
    }
    text = ",\n".join(f" {json.dumps(name)}: {json.dumps(value)}" for name, value in reference.items())
    (benches.parent / "tests" / "reference" / "ridged_taper.json").write_text(f"{{\n{text}\n}}\n")
