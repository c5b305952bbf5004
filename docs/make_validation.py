"""Writes the validation page from the scripts in validation/: ``make validation``.

With ``--check`` it fails if any case is further from its reference than the page in the manual says.
"""

import re
import runpy
import sys
from pathlib import Path

HERE = Path(__file__).resolve().parent
DEVICES = {
    "screens": "Screens",
    "meshed": "Any shape",
    "boards": "Real boards",
    "machined": "Drilled, printed and machined parts",
    "lenses": "Loaded grids and lenses",
    "arrays": "Phased arrays and thick screens",
    "vias": "Vias, feeds and band diagrams",
    "antennas": "Reflectarrays and transmitarrays",
    "panels": "Finite panels",
    "radomes": "Curved radomes",
    "leaky": "Leaky waves",
    "ridged": "Ridged guides and horns",
    "design": "Design",
}
INTRODUCTION = """# Validation

`make validation` computes this page. *Exact* cases are closed forms. *Independent* ones come from another solver:
the finite-element solver Palace, or a separate NumPy solver made for this project, whose values are in
`tests/reference/`. A *self-comparison* sets the solver against itself, at a tighter `tol` or by another of its methods.
*Published* values are often less converged than ours or rest on unstated dimensions; their
differences stay in, and each guide explains its own.

## The error estimate

These runs take over an hour, so their figures are recorded here and `make estimates` repeats them. They draw
random cells for each pair of features, such as vias with thick metal.

- **Against tighter solves**, at 20,000 points: the error is 0.03 of the estimate in the median, and 0.82 at most.
  Of 206 cells, 6 were too large or had no leaky mode.
- **The same cell described twice**, or beside its limit of a vanishing thickness, loss or load: 2,988 pairs from 2,000
  cells. None lies further apart than 0.8 of its two estimates together. 203 cells and 50 twins were given up after six
  seconds, and two band diagrams were refused, so the heaviest cells are tested less than the others.
- **With inclusions and deep polygons**, 51 pairs from 103 cells lie within 0.3 of their estimates. Half of those
  cells were given up after six seconds.
- **Derivatives** (`make slopes`): of 390 against central differences, 385 agree to 2% of their largest entry. The
  median is 0.03%, and the worst, a very small one, 11%. Of 120 cells, 31 were given up after 15 seconds.
"""


#: A difference that is printed with an exponent may grow by this factor, and any other by this share.
SMALL_MAY_GROW, OTHERS_MAY_GROW = 3, 0.1
#: Below this, differences are those of rounding.
ROUNDING = 1e-9


def differences(page: str) -> dict[tuple[str, int], list[str]]:
    """The numbers in each row's last column, by its case and by how often that came before."""
    rows: dict[tuple[str, int], list[str]] = {}
    for line in page.splitlines():
        if line.startswith("| ") and not line.startswith(("| kind", "| ---")):
            _, case, *_, difference = line[2:-2].split(" | ")
            repeats = sum(known == case for known, _ in rows)
            rows[case, repeats] = re.findall(r"nan|inf|\d+\.?\d*(?:e[-+]\d+)?", difference)
    return rows


def allowed(recorded: str) -> float:
    if "e" in recorded:
        return max(SMALL_MAY_GROW * float(recorded), ROUNDING)
    last_digit = 10.0 ** -len(recorded.partition(".")[2])
    return (1 + OTHERS_MAY_GROW) * float(recorded) + 2 * last_digit


def worsened(recorded_page: str, page: str) -> list[str]:
    """Each case that is missing from one of two pages, or whose difference has grown."""
    recorded, found = differences(recorded_page), differences(page)
    faults = [f"{case}: on only one of the pages" for case, _ in recorded.keys() ^ found.keys()]
    for row in recorded.keys() & found.keys():
        pairs = zip(found[row], recorded[row], strict=False)
        if len(found[row]) != len(recorded[row]) or not all(float(new) <= allowed(old) for new, old in pairs):
            faults.append(
                f"{row[0]}: {', '.join(found[row])}, where the manual has {', '.join(recorded[row])}"
            )
    return sorted(faults)


def main(target: str, *options: str) -> None:
    sys.path.insert(0, str(HERE.parent / "tests"))
    lines = [INTRODUCTION]
    for name, title in DEVICES.items():
        lines += [
            f"## {title}\n\nSee the [guide]({name}.md).\n",
            "| kind | case | reference | ours | difference |",
        ]
        lines.append("| --- " * 5 + "|")
        for row in runpy.run_path(str(HERE / "validation" / f"{name}.py"))["cases"]():
            lines.append("| " + " | ".join(cell.replace("|", "\\|") for cell in row) + " |")
        lines.append("")
    Path(target).write_text("\n".join(lines), encoding="utf-8")
    if "--check" in options and (
        faults := worsened((HERE / "validation.md").read_text("utf-8"), "\n".join(lines))
    ):
        sys.exit("\n".join([*faults, "Mend these, or record them with `make validation`."]))


if __name__ == "__main__":
    main(*sys.argv[1:])
