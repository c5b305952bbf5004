"""Programs and pickles of each release still work.

For a release, ``released/<version>.json`` lists every public name, with [name, kind, has a default] for each of its
parameters. The pickle beside it holds stacks, a band, and results with their S; the first results are the stacks'.
``<version>.modules.txt`` lists what each module held: the public subpackages' names, and every class and public
function under the private path by which a pickle names it. The other files are those that its studies wrote.
"""

import importlib
import inspect
import json
import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import floquetry as fq
from floquetry import GHz, mm, pF

FOLDER = Path(__file__).parent / "released"
RELEASES = sorted(FOLDER.glob("*.json"))
by_release = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)


def still_binds(function, parameters):
    """Whether the fullest call by position, the fullest by keyword and the barest call all mean what they did."""
    signature = inspect.signature(function)
    named = [row for row in parameters if not row[1].startswith("VAR") and not row[0].startswith("_")]
    # Results come from the solvers, which pass their private fields.
    private = {name: name for name in signature.parameters if name.startswith("_")}
    calls = [
        (
            [name for name, kind, _ in named if kind != "KEYWORD_ONLY"],
            [name for name, kind, _ in named if kind == "KEYWORD_ONLY"],
        ),
        ([], [name for name, _, _ in named]),
        ([], [name for name, _, optional in named if not optional]),
    ]
    for placed, keywords in calls[bool(private) :]:
        try:
            bound = signature.bind(*placed, **{name: name for name in keywords}, **private)
        except TypeError:
            return False
        if any(name != value for name, value in bound.arguments.items()):
            return False
    return all(row[0] in signature.parameters for row in parameters if row[1].startswith("VAR"))


@by_release
def test_every_name_and_argument_is_still_there(release):
    broken = []
    for path, parameters in json.loads(release.read_text()).items():
        name, _, member = path.partition(".")
        owner = getattr(fq, name, None)
        present = name in fq.__all__ and (
            not member or member in {*dir(owner), *getattr(owner, "__dataclass_fields__", ())}
        )
        if not present or (
            parameters and not still_binds(getattr(owner, member) if member else owner, parameters)
        ):
            broken.append(path)
    assert not broken


def test_the_check_sees_a_changed_signature():
    old = [["a", "POSITIONAL_OR_KEYWORD", False], ["b", "POSITIONAL_OR_KEYWORD", True]]
    assert still_binds(lambda a, b=0, c=0: 0, old)
    for changed in (
        lambda a: 0,
        lambda a, b: 0,
        lambda a, c=0, b=0: 0,
        lambda a, *, b=0: 0,
        lambda a, b=0, *, c: 0,
    ):
        assert not still_binds(changed, old)


@by_release
def test_pickles_open_and_work(release):
    stored = pickle.loads(release.with_suffix(".pickle").read_bytes())
    for result, s in stored["results"]:
        assert np.array_equal(result.s, s)
        assert type(result).__name__ in result._repr_html_()
        assert isinstance(result, fq.GSM) or result.plot().lines
    for stack, (result, s) in zip(stored["stacks"], stored["results"], strict=False):
        assert "rotation_deg" not in repr(stack.lattice)
        assert stack.scatter(stored["band"]).s == pytest.approx(s, abs=0.02)
        assert np.abs(result.shift_planes(0.01, 0.02 * (len(result.ports) == 4)).s) == pytest.approx(
            np.abs(s)
        )
    for other in stored.get("others", ()):
        assert type(other).__name__ in repr(other)
        assert type(other) is getattr(fq, type(other).__name__)


def test_a_pickled_measured_part_opens():
    part = pickle.loads((FOLDER / "0.1.0-part.pickle").read_bytes())
    assert part.impedance(1.5e9) == pytest.approx(75)


def released_modules(release):
    rows = (line.split(":") for line in release.with_suffix(".modules.txt").read_text().splitlines())
    return {module: names.split() for module, names in rows}


@by_release
def test_every_public_subpackage_still_has_its_names(release):
    public = {module: names for module, names in released_modules(release).items() if "._" not in module}
    assert len(public) >= 8
    for path, names in public.items():
        module, starred = importlib.import_module(path), {}
        exec(f"from {path} import *", starred)
        assert getattr(fq, path.removeprefix("floquetry.")) is module
        assert all(starred[name] is getattr(module, name) is getattr(fq, name) for name in names)


@by_release
def test_a_pickle_finds_every_class_under_its_released_path(release):
    pairs = [
        (path, name) for path, names in released_modules(release).items() if "._" in path for name in names
    ]
    assert len(pairs) > 80
    for path, name in pairs:
        found = pickle.loads(f"c{path}\n{name}\n.".encode())
        assert found.__name__ == name.lstrip("_")
        assert found.__module__.startswith("floquetry.")
        # The artwork's private Panel is older than the public class of that name.
        is_namesake = path == "floquetry.artwork._panel"
        assert name not in fq.__all__ or (found is getattr(fq, name)) != is_namesake


def test_a_released_path_may_be_a_programs_first_import_and_loads_no_heavy_library():
    program = """
from floquetry.loaded import Via
import floquetry.leaky, sys
heavy = {"scipy", "matplotlib", "shapely", "xarray", "skrf", "tqdm", "ezdxf", "gerbonara", "gdstk"}
print(Via.__name__, floquetry.leaky.LeakyMode.__name__, sorted(heavy & set(sys.modules)))
"""
    printed = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, check=True
    ).stdout
    assert printed.strip() == "Via LeakyMode []"


def slab(thickness):
    return fq.Stack(fq.Lattice(5 * mm, 5 * mm), [fq.Layer(thickness, 3), fq.Ground()])


def never_called(structure):
    raise AssertionError("the checkpoint should have answered")


@pytest.mark.parametrize("dataset", [FOLDER / "ce1668b.nc"], ids=lambda path: path.stem)
def test_the_files_of_a_study_open(dataset, tmp_path):
    checkpoint = shutil.copy(dataset.with_suffix(".jsonl"), tmp_path)
    resumed = fq.sweep(slab, never_called, grid={"thickness": [1 * mm, 2 * mm]}, checkpoint=checkpoint)
    table = fq.CellTable.load(dataset.with_suffix(".table.nc"))
    solved = slab(2 * mm).scatter(10 * GHz).s
    assert resumed.s[1].values == pytest.approx(solved, abs=1e-9)
    assert fq.load_dataset(dataset).s[1].values == pytest.approx(solved, abs=1e-9)
    assert table.s(2 * mm, 10 * GHz, 0, 0) == pytest.approx(solved, abs=0.01)


def swept_objects():
    """A checkpoint knows such values by a digest of their pickles, which name their modules."""
    return [
        fq.Ring(3 * mm, 4 * mm),
        fq.R(2) + fq.C(0.1 * pF),
        fq.Switch.preset("MEMS"),
        fq.Impedance.measured([1 * GHz, 2 * GHz], [0.1, 0.2]),
        fq.Cross,
    ]


def test_a_checkpoint_still_knows_the_packages_objects_as_parameters(tmp_path):
    checkpoint = shutil.copy(FOLDER / "ce1668b.objects.jsonl", tmp_path)
    resumed = fq.sweep(dict, never_called, grid={"part": swept_objects()}, checkpoint=checkpoint)
    assert resumed.value.values.tolist() == [0, 1, 2, 3, 4]
