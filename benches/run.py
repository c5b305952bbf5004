"""Runs the benchmarks and prints one table: ``make bench``, or ``make bench CASES="screens leaky"``."""

import importlib
import sys
from pathlib import Path

from harness import HERE, in_child

HEADINGS = ("case", "accuracy", "time", "memory", "peer or baseline", "ratio", "target")


def collect(name: str) -> list:
    return list(importlib.import_module(f"bench_{name}").rows())


def duration(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 1 else f"{1e3 * seconds:.3g} ms"


def main() -> None:
    # Imported by name, so that the child process finds it.
    from run import collect

    known = sorted(Path(path).stem.removeprefix("bench_") for path in HERE.glob("bench_*.py"))
    if unknown := set(sys.argv[1:]) - set(known):
        sys.exit(f"no benchmark {unknown.pop()!r}; choose from {', '.join(known)}")
    print("| " + " | ".join(HEADINGS) + " |\n|" + " --- |" * len(HEADINGS))
    for name in sys.argv[1:] or sorted(known, key=lambda name: name not in ("everyday", "screens")):
        for row in in_child(collect, name)[0]:
            memory = "" if row.megabytes is None else f"{row.megabytes:.0f} MB"
            cells = row.case, row.accuracy, duration(row.seconds), memory, row.peer, row.ratio, row.target
            print("| " + " | ".join(cells) + " |", flush=True)


if __name__ == "__main__":
    main()
