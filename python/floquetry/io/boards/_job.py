"""The Gerber job file, which holds a board's stack-up and lists its files. Its lengths are in millimetres."""

import json
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..._common._files import PathLike, decode
from ..._common._units import mm
from ..._core import __version__
from ...structure._laws import DjordjevicSarkar
from ...structure._media import VACUUM, ImpedanceSheet, Item, Layer, Medium

#: The function of the list of parts.
PARTS = "Other,Parts"
#: What the format has no field for goes in an entry's notes, as name=value in SI units.
_LAYER_NOTES = "eps_r", "tan_delta", "eps_z", "mu_r", "eps_x", "eps_y", "rotation_deg"
_METAL_NOTES = "conductivity", "roughness", "sheet_impedance", "fill"


def _noted(values: Mapping[str, Any]) -> dict[str, str]:
    return {"Notes": "; ".join(f"{name}={value!r}" for name, value in values.items())} if values else {}


def dielectric_entry(layer: Layer) -> dict[str, Any]:
    entry: dict[str, Any] = {"Type": "Dielectric", "Thickness": round(layer.thickness / mm, 9)}
    notes = {name: getattr(layer, name) for name in _LAYER_NOTES}
    if isinstance(layer.eps_r, DjordjevicSarkar):
        entry |= {"DielectricConstant": layer.eps_r.dk, "LossTangent": layer.eps_r.df}
    else:
        for name, key in (("eps_r", "DielectricConstant"), ("tan_delta", "LossTangent")):
            if isinstance(notes[name], float):
                entry[key] = notes.pop(name)
    if layer.eps_r == 1:
        entry["Material"] = "Air"
    defaults = {"tan_delta": 0, "eps_z": None, "mu_r": 1, "eps_x": None, "eps_y": None, "rotation_deg": 0}
    return entry | _noted({name: value for name, value in notes.items() if value != defaults.get(name, ...)})


def copper_entry(name: str, item: Item | None) -> dict[str, Any]:
    entry: dict[str, Any] = {"Type": "Copper", "Name": name}
    notes = {name: value for name in _METAL_NOTES[:-1] if (value := getattr(item, name, None))}
    if thickness := getattr(item, "thickness", 0):
        entry["Thickness"] = round(thickness / mm, 9)
        notes["fill"] = _permittivity(getattr(item, "fill", VACUUM))
    return entry | _noted(notes)


def _permittivity(medium: Medium) -> complex | Medium:
    """One number, if that says all."""
    if callable(medium.eps_r) or callable(medium.tan_delta) or medium.mu_r != 1:
        return medium
    return medium.eps_r * (1 - 1j * medium.tan_delta) if medium.tan_delta else medium.eps_r


def film_entry(film: ImpedanceSheet) -> dict[str, Any]:
    return {"Type": "Other", "Name": "Film", **_noted({"impedance": film.impedance})}


def text_of(
    name: str,
    size: complex,
    stackup: Sequence[dict[str, Any]],
    files: Mapping[str, str],
    rules: Mapping[str, float],
) -> str:
    """``files`` has the function of each file, and ``rules`` the least sizes in metres by the format's names."""
    job = {
        "Header": {
            "GenerationSoftware": {"Vendor": "floquetry", "Application": "floquetry", "Version": __version__}
        },
        "GeneralSpecs": {
            "ProjectId": {"Name": name},
            "Size": {"X": round(size.real / mm, 6), "Y": round(size.imag / mm, 6)},
            "LayerNumber": sum(entry["Type"] == "Copper" for entry in stackup),
            "BoardThickness": round(sum(entry.get("Thickness", 0) for entry in stackup), 9),
        },
        "DesignRules": [
            {"Layers": layers, **{key: round(value / mm, 6) for key, value in rules.items()}}
            for layers in ("Outer", "Inner")[: 1 + (sum(entry["Type"] == "Copper" for entry in stackup) > 2)]
        ],
        "FilesAttributes": [
            {"Path": path, "FileFunction": function, "FilePolarity": "Positive"}
            for path, function in files.items()
        ],
        "MaterialStackup": list(stackup),
    }
    return json.dumps(job, indent=2) + "\n"


@dataclass(frozen=True)
class Job:
    """The arguments of read_board that a job file holds."""

    path: Path
    layers: list[Any]
    metals: list[dict[str, Any]]
    drills: list[Path]
    has_parts: bool


def _notes(entry: Mapping[str, Any], names: Sequence[str]) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for name, text in re.findall(r"(?:^|; )(\w+)=([^;]*)", str(entry.get("Notes", ""))):
        if name in names:
            try:
                number = complex(text)
            except ValueError:
                raise ValueError(
                    f"its {name} is {text[:80]}, which the format cannot hold; give read_board the list of layers"
                ) from None
            values[name] = number if number.imag else number.real
    return values


def _layer(entry: Mapping[str, Any]) -> Layer:
    values = _notes(entry, _LAYER_NOTES)
    if "Thickness" not in entry or not ("DielectricConstant" in entry or "eps_r" in values):
        raise ValueError(
            f"its dielectric {entry.get('Name', '')!r} has no Thickness or no DielectricConstant; give read_board the "
            "list of layers, with a Layer for each laminate"
        )
    stated: dict[str, Any] = {
        "eps_r": float(entry.get("DielectricConstant", 1)),
        "tan_delta": float(entry.get("LossTangent", 0)),
    }
    return Layer(float(entry["Thickness"]) * mm, **(stated | values))


def _job(path: Path, job: Any) -> Job:
    files = {
        path.parent / entry["Path"]: entry["FileFunction"].split(",") for entry in job["FilesAttributes"]
    }
    numbered = {int(function[1][1:]): file for file, function in files.items() if function[0] == "Copper"}
    layers: list[Any] = []
    metals: list[dict[str, Any]] = []
    for entry in job["MaterialStackup"]:
        if entry["Type"] == "Copper":
            metals.append({"thickness": float(entry.get("Thickness", 0)) * mm, **_notes(entry, _METAL_NOTES)})
            if len(metals) not in numbered:
                raise ValueError(
                    f"it lists no file for copper layer {len(metals)}; give read_board the list of layers"
                )
            layers.append(numbered[len(metals)])
        elif entry["Type"] == "Dielectric":
            layers.append(_layer(entry))
        elif film := _notes(entry, ["impedance"]):
            layers.append(ImpedanceSheet(**film))
    drills = [
        file for file, function in files.items() if function[0] in ("Plated", "NonPlated", "MixedPlating")
    ]
    if not drills and job.get("Header", {}).get("GenerationSoftware", {}).get("Vendor") != "floquetry":
        # KiCad lists no drill files in its job.
        drills = sorted(file for file in path.parent.iterdir() if file.suffix.lower() in (".drl", ".xln"))
    return Job(path, layers, metals, drills, PARTS.split(",") in files.values())


def read_job(given: PathLike) -> Job:
    path = Path(given).expanduser()
    if path.is_dir():
        found = sorted(path.glob("*.gbrjob"))
        if len(found) != 1:
            raise ValueError(
                f"layers is the folder {os.fspath(given)!r}, which holds {len(found)} job files (.gbrjob); give one, "
                "or a list of the copper's files and the Layers between them"
            )
        path = found[0]
    text = decode(path.read_bytes())
    try:
        return _job(path, json.loads(text))
    except json.JSONDecodeError as error:
        raise ValueError(
            f"{path} is no Gerber job file: in line {error.lineno}, {error.msg}. Give copper layers as a list, as in "
            "['top.gbr', Layer(1.5 * mm, 3.55), 'bottom.gbr']"
        ) from None
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    except (LookupError, TypeError, AttributeError, RecursionError) as error:
        raise ValueError(
            f"{path} holds no whole stack-up and list of files ({error}); give read_board the list of layers"
        ) from None
