"""Threads, child processes, the progress bar and Ctrl-C."""

import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pytest
from cases import ring_slots

from floquetry import GHz

SETUP = "import numpy as np, os, cases; screen = cases.ring_slots()\n"
LONG = "screen.scatter(np.linspace(8e9, 16e9, 300_000), 30, interpolate=False, level=3)"


def child(code, **environment):
    command = [sys.executable, "-c", SETUP + code]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen(command, cwd=Path(__file__).parent, env=os.environ | environment, **pipes)


def solve(stack):
    return stack.scatter(np.linspace(8, 16, 20)[:, None] * GHz, [0, 30]).s


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("method", sorted({"fork", "spawn"} & set(multiprocessing.get_all_start_methods())))
def test_child_processes_solve_after_the_parent_has(method):
    expected = solve(ring_slots())
    with multiprocessing.get_context(method).Pool(1) as pool:
        assert np.abs(pool.apply_async(solve, [ring_slots()]).get(120) - expected).max() < 1e-12


@pytest.mark.skipif(not Path("/proc/self/task").exists(), reason="counts threads in /proc")
def test_thread_count_is_honoured_and_does_not_change_results():
    code = """s = screen.scatter(np.linspace(8e9, 20e9, 50)[:, None], [0, 20, 40]).s
import time; time.sleep(0.3)
names = [open(f'/proc/self/task/{task}/comm').read() for task in os.listdir('/proc/self/task')]
print(sum(name.startswith('floquetry-') for name in names), *s.view(float).ravel())"""
    one, three = (np.array(child(code, RAYON_NUM_THREADS=n).communicate()[0].split(), float) for n in "13")
    assert (one[0], three[0]) == (0, 3)
    assert np.abs(one[1:] - three[1:]).max() < 1e-10


@pytest.mark.skipif(os.name != "posix", reason="sends SIGINT")
def test_long_work_shows_progress_and_stops_on_ctrl_c():
    code = f"""import signal; signal.signal(signal.SIGINT, signal.default_int_handler)
try:
    {LONG}
except KeyboardInterrupt:
    print('stopped', flush=True)
print(screen.scatter(13e9).s.shape)"""
    with child(code, FLOQUETRY_PROGRESS="1") as process:
        try:
            assert "scatter" in process.stderr.read(20)
            process.send_signal(signal.SIGINT)
            sent = time.monotonic()
            assert process.stdout.readline() == "stopped\n"
            assert time.monotonic() - sent < 1
            assert process.communicate(timeout=60)[0] == "(4, 4)\n"
        finally:
            process.kill()


def test_other_threads_run_during_a_solve():
    ticks, done = [], threading.Event()

    def tick():
        while not done.wait(0.001):
            ticks.append(time.monotonic())

    thread, stack = threading.Thread(target=tick), ring_slots()
    thread.start()
    start = time.monotonic()
    stack.scatter(np.linspace(8, 16, 1500) * GHz, 30, interpolate=False)
    third = (time.monotonic() - start) / 3
    done.set()
    thread.join()
    assert any(start + third < moment < start + 2 * third for moment in ticks)
