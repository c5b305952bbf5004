"""A large assembly and a large LU, timed by Criterion, beside NumPy's product and solve of the same sizes."""

import re
import subprocess
from collections.abc import Iterator

import numpy as np
from harness import HERE, Row, median_time


def rows() -> Iterator[Row]:
    command = "cargo bench -q -p floquetry --features bench-kernels --bench kernels -- large --output-format bencher"
    output = subprocess.run(command.split(), cwd=HERE, stdout=subprocess.PIPE, text=True, check=True).stdout
    random = np.random.default_rng(0)
    for kind, sizes, nanoseconds in re.findall(
        r"test large (\w+) ([\d ]+) \.\.\. .*?bench: +([\d,]+)", output, re.DOTALL
    ):
        n, *modes = map(int, sizes.split())
        a, b = (random.normal(size=(*(modes or [n]), n, 2)) @ [1, 1j] for _ in range(2))
        if kind == "assembly":
            case, peer = f"Assembly, {n} unknowns on {modes[0]} modes", "product"
            baseline = median_time(lambda a=a, b=b: a.T @ b)
        else:
            case, peer = f"LU and solve, order {n}", "solve"
            baseline = median_time(lambda a=a, b=b: np.linalg.solve(a, b[:, :4]))
        seconds = int(nanoseconds.replace(",", "")) / 1e9
        yield Row(
            case,
            "",
            seconds,
            None,
            f"NumPy's complex {peer}",
            f"{seconds / baseline:.2f}× the time",
            "≤ 1.3×",
        )
