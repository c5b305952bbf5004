"""What the benchmarks share: timing, peak memory, the table's rows and the Palace peer.

Each ``bench_*.py`` has a function ``rows()`` that yields ``Row``s. ``run.py`` runs each in a process of its
own, on one thread, so that a case and its peer are measured side by side.
"""

import gzip
import os
import pickle
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

HERE = Path(__file__).resolve().parent
PALACE = "palace-solver==0.18.1.post5"


@dataclass
class Row:
    """One line of the table. ``ratio`` says how the time stands to the peer's, and ``target`` how it should."""

    case: str
    accuracy: str
    seconds: float
    megabytes: float | None = None
    peer: str = ""
    ratio: str = ""
    target: str = ""


def median_time(work: Callable[[], object], repeats: int = 7) -> float:
    """The median wall time of several runs."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def in_child(work: Callable[..., Any], *args: Any, threads: int = 1) -> tuple[Any, float]:
    """Run a module-level function in a new process. Returns its value and that process's peak memory in MB."""
    names = ("RAYON_NUM_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS")
    environment = {**os.environ, **dict.fromkeys(names, str(threads)), "FLOQUETRY_PROGRESS": "0"}
    command = [sys.executable, __file__]
    job = pickle.dumps((work, args))
    done = subprocess.run(command, input=job, stdout=subprocess.PIPE, env=environment, check=True)
    return pickle.loads(done.stdout)


def run_palace(config: Path) -> float:
    """Run Palace on one thread in the folder of ``config``, and return its wall time.

    ``PALACE`` in the environment names the program; otherwise it is installed in an environment of its own.
    """
    home = HERE.parent / ".venv-palace"
    program = Path(os.environ.get("PALACE", home / "bin" / "palace"))
    if not program.exists():
        subprocess.run([sys.executable, "-m", "venv", home], check=True)
        subprocess.run([home / "bin" / "pip", "install", "-q", PALACE], check=True)
    environment = {**os.environ, "OMP_NUM_THREADS": "1"}
    command = [program, "--serial", config.name]
    start = time.perf_counter()
    subprocess.run(command, cwd=config.parent, env=environment, stdout=subprocess.DEVNULL, check=True)
    return time.perf_counter() - start


def palace_sweep(model: str) -> tuple[float, np.ndarray]:
    """Palace's time and |S11| for a model in ``palace/``. Its ports stand far off, so phases do not compare."""
    with tempfile.TemporaryDirectory() as folder:
        config = Path(shutil.copy(HERE / "palace" / f"{model}.json", folder))
        mesh = (HERE / "palace" / f"{model}.msh.gz").read_bytes()
        config.with_suffix(".msh").write_bytes(gzip.decompress(mesh))
        seconds = run_palace(config)
        decibels = np.loadtxt(Path(folder, "out", "port-S.csv"), delimiter=",", skiprows=1)[:, 1]
        return seconds, 10 ** (decibels / 20)


def _peak_megabytes() -> float:
    # Linux's ru_maxrss would include the parent's peak.
    status = Path("/proc/self/status")
    if status.exists():
        return float(status.read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


if __name__ == "__main__":
    channel, sys.stdout = sys.stdout.buffer, sys.stderr
    function, arguments = pickle.load(sys.stdin.buffer)
    pickle.dump((function(*arguments), _peak_megabytes()), channel)
