"""Programs and pickles of each release still work.

For a release, ``released/<version>.json`` lists every public name, with [name, kind, has a default] for each of its
parameters. The pickle beside it holds stacks, a band, and results with their S; the first results are the stacks'.
"""

import inspect
import json
import pickle
from pathlib import Path

import numpy as np
import pytest

import floquetry as fq

RELEASES = sorted((Path(__file__).parent / "released").glob("*.json"))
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
        assert np.abs(result.shift_planes(0.01, 0.02).s) == pytest.approx(np.abs(s))


def test_a_pickled_measured_part_opens():
    part = pickle.loads((RELEASES[0].parent / "0.1.0-part.pickle").read_bytes())
    assert part.impedance(1.5e9) == pytest.approx(75)
