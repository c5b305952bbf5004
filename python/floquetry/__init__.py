"""A full-wave solver for periodic electromagnetic structures."""

from . import _aliases
from ._common._arrays import db, phase_deg
from ._common._errors import (
    ConvergenceWarning,
    IncompleteWarning,
    NoSolutionError,
    TooLargeError,
    ValidityWarning,
)
from ._common._units import GHz, MHz, THz, fF, inch, mil, mm, nH, pF, um
from ._core import __version__
from .app._explore import explore
from .design._autodiff import as_jax, as_torch
from .design._compliance import Compliance, Margin, check
from .design._effective_layer import EffectiveLayer, effective_layer
from .design._fit import SheetCircuit, fit_circuit
from .design._in_phase import InPhaseBand, in_phase_band
from .design._measurement import MeasurementFit, fit_measurement
from .design._optimize import Optimum, optimize
from .design._ring_slots import ring_slot_frequency, ring_slot_radius
from .design._sensitivity import Sensitivity, sensitivity
from .design._slot_line import slot_line
from .design._specification import FunctionMask, Mask, PhaseTarget
from .design._sweep import latin_hypercube, sweep
from .design._taper import Taper, taper
from .design._yield import Yield, tolerance_analysis
from .design.first._absorber import design_absorber
from .design.first._design import FirstDesign
from .design.first._wall import design_band_pass
from .design.pixels._synthesis import PixelDesign, optimize_pixels
from .design.tables._table import CellTable
from .devices.arrays._beam import SteeredBeam
from .devices.arrays._finite import FiniteArray
from .devices.arrays._ideal import element_efficiency, ideal_element_pattern
from .devices.arrays._modes import GuideMode, guide_modes
from .devices.arrays._receive import ArrayReception
from .devices.arrays._taper import amplitude_taper
from .devices.arrays._waveguide import WaveguideArray
from .devices.horns._profiles import ExponentialProfile
from .devices.horns._ridged import RidgedHorn
from .devices.horns._ridged_guide import RidgedGuide, RidgedMode
from .devices.horns._ridged_result import HornResult
from .devices.horns._sectoral import SectoralHorn
from .devices.horns._sectoral_field import HornField
from .devices.leaky._antenna import LeakyAntenna
from .devices.leaky._beam import LeakyBeam
from .devices.leaky._cavity import cavity_height
from .devices.leaky._modulation import leaky_taper
from .devices.lenses._cascade import LensBeams
from .devices.lenses._equivalent import GridCircuit
from .devices.lenses._grid import SlotGrid
from .devices.lenses._lens import Lens, Steering
from .devices.lenses._pair import GridPair
from .devices.panels._panel import Panel
from .devices.panels._solved import SolvedPanel
from .devices.radomes._mask import RadomeMask
from .devices.radomes._radome import Radome
from .devices.radomes._scan import RadomeScan
from .devices.radomes._shapes import Nose, Sphere
from .devices.reflectarrays._antenna import Reflectarray, Transmitarray
from .devices.reflectarrays._efficiency import Efficiency
from .devices.reflectarrays._feed import Feed
from .devices.reflectarrays._mask import GainMask
from .io._cst import read_ffs
from .io._datasets import load_dataset, save_dataset
from .io._grasp import read_cut, write_cut
from .io._hfss import read_ffd, write_ffd
from .io._materials import read_material
from .io.artwork._dxf import read_dxf, write_dxf
from .io.artwork._gds import read_gds, write_gds
from .io.artwork._gerber import read_gerber, write_gerber
from .io.boards._read import read_board
from .io.boards._write import write_board
from .results._bands import BandDiagram
from .results._blind import BlindSpot
from .results._coupling import ElementCoupling
from .results._feed_line import FeedLine
from .results._fields import Field
from .results._gsm import GSM
from .results._guided import LeakyMode, follow_leaky_mode
from .results._loaded import LoadedScattering
from .results._resonance import Resonance
from .results._scan import ArrayScan
from .results._scattering import Beam, Scattering
from .results._sheet_field import SheetField
from .results._simulator import SimulatorResponse
from .results._supercell import Supercell
from .results.patterns._pattern import Pattern
from .structure._averaged import AveragedMesh, AveragedPatches, AveragedStrips, AveragedWires
from .structure._circuit import C, Circuit, Impedance, L, Port, R
from .structure._conductors import Hammerstad, Huray
from .structure._elements import (
    Cross,
    HexagonalLoop,
    JerusalemCross,
    LoadedCross,
    Meander,
    Sinuous,
    SplitRing,
    SquareLoop,
    Tripole,
)
from .structure._lattice import Lattice
from .structure._laws import Debye, DjordjevicSarkar, Drude, Graphene, Lorentz
from .structure._load import Load, Switch
from .structure._media import Ground, ImpedanceSheet, Inclusion, Layer, Medium
from .structure._multiport import Multiport
from .structure._pixels import PixelMask
from .structure._shapes import Circle, Polygon, Rectangle, Ring, Strip
from .structure._sheets import Apertures, Patches
from .structure._stack import Stack
from .structure._via import Via

__all__ = [
    "GSM",
    "Apertures",
    "ArrayReception",
    "ArrayScan",
    "AveragedMesh",
    "AveragedPatches",
    "AveragedStrips",
    "AveragedWires",
    "BandDiagram",
    "Beam",
    "BlindSpot",
    "C",
    "CellTable",
    "Circle",
    "Circuit",
    "Compliance",
    "ConvergenceWarning",
    "Cross",
    "Debye",
    "DjordjevicSarkar",
    "Drude",
    "EffectiveLayer",
    "Efficiency",
    "ElementCoupling",
    "ExponentialProfile",
    "Feed",
    "FeedLine",
    "Field",
    "FiniteArray",
    "FirstDesign",
    "FunctionMask",
    "GHz",
    "GainMask",
    "Graphene",
    "GridCircuit",
    "GridPair",
    "Ground",
    "GuideMode",
    "Hammerstad",
    "HexagonalLoop",
    "HornField",
    "HornResult",
    "Huray",
    "Impedance",
    "ImpedanceSheet",
    "InPhaseBand",
    "Inclusion",
    "IncompleteWarning",
    "JerusalemCross",
    "L",
    "Lattice",
    "Layer",
    "LeakyAntenna",
    "LeakyBeam",
    "LeakyMode",
    "Lens",
    "LensBeams",
    "Load",
    "LoadedCross",
    "LoadedScattering",
    "Lorentz",
    "MHz",
    "Margin",
    "Mask",
    "Meander",
    "MeasurementFit",
    "Medium",
    "Multiport",
    "NoSolutionError",
    "Nose",
    "Optimum",
    "Panel",
    "Patches",
    "Pattern",
    "PhaseTarget",
    "PixelDesign",
    "PixelMask",
    "Polygon",
    "Port",
    "R",
    "Radome",
    "RadomeMask",
    "RadomeScan",
    "Rectangle",
    "Reflectarray",
    "Resonance",
    "RidgedGuide",
    "RidgedHorn",
    "RidgedMode",
    "Ring",
    "Scattering",
    "SectoralHorn",
    "Sensitivity",
    "SheetCircuit",
    "SheetField",
    "SimulatorResponse",
    "Sinuous",
    "SlotGrid",
    "SolvedPanel",
    "Sphere",
    "SplitRing",
    "SquareLoop",
    "Stack",
    "SteeredBeam",
    "Steering",
    "Strip",
    "Supercell",
    "Switch",
    "THz",
    "Taper",
    "TooLargeError",
    "Transmitarray",
    "Tripole",
    "ValidityWarning",
    "Via",
    "WaveguideArray",
    "Yield",
    "__version__",
    "amplitude_taper",
    "as_jax",
    "as_torch",
    "cavity_height",
    "check",
    "db",
    "design_absorber",
    "design_band_pass",
    "effective_layer",
    "element_efficiency",
    "explore",
    "fF",
    "fit_circuit",
    "fit_measurement",
    "follow_leaky_mode",
    "guide_modes",
    "ideal_element_pattern",
    "in_phase_band",
    "inch",
    "latin_hypercube",
    "leaky_taper",
    "load_dataset",
    "mil",
    "mm",
    "nH",
    "optimize",
    "optimize_pixels",
    "pF",
    "phase_deg",
    "read_board",
    "read_cut",
    "read_dxf",
    "read_ffd",
    "read_ffs",
    "read_gds",
    "read_gerber",
    "read_material",
    "ring_slot_frequency",
    "ring_slot_radius",
    "save_dataset",
    "sensitivity",
    "slot_line",
    "sweep",
    "taper",
    "tolerance_analysis",
    "um",
    "write_board",
    "write_cut",
    "write_dxf",
    "write_ffd",
    "write_gds",
    "write_gerber",
]

_aliases.install()
