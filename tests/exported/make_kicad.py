"""Writes the kicad_* files beside it. Run it with the Python that has KiCad 6's ``pcbnew``.

The board is 20 mm square, with its corner at (100, −100) mm in the files.
"""

from itertools import pairwise
from pathlib import Path

import pcbnew

HERE = Path(__file__).parent.resolve()
board = pcbnew.BOARD()


def at(x, y):
    return pcbnew.wxPointMM(100 + x, 100 - y)


def add(item, layer, width):
    item.SetLayer(layer)
    item.SetWidth(pcbnew.FromMM(width))
    board.Add(item)
    return item


def line(item, start, end):
    item.SetStart(at(*start))
    item.SetEnd(at(*end))


corners = [(0, 0), (20, 0), (20, 20), (0, 20), (0, 0)]
for start, end in pairwise(corners):
    line(add(pcbnew.PCB_SHAPE(board), pcbnew.Edge_Cuts, 0.1), start, end)

line(add(pcbnew.PCB_TRACK(board), pcbnew.F_Cu, 0.5), (2, 2), (8, 2))
arc = add(pcbnew.PCB_ARC(board), pcbnew.F_Cu, 0.5)
line(arc, (12, 2), (18, 2))
arc.SetMid(at(15, 5))

part = pcbnew.FOOTPRINT(board)
board.Add(part)
for x, shape in zip((3, 8, 13, 17), ("RECT", "OVAL", "ROUNDRECT", "CIRCLE"), strict=True):
    pad = pcbnew.PAD(part)
    pad.SetAttribute(pcbnew.PAD_ATTRIB_SMD)
    pad.SetLayerSet(pad.SMDMask())
    pad.SetShape(getattr(pcbnew, f"PAD_SHAPE_{shape}"))
    pad.SetSize(pcbnew.wxSizeMM(2 if shape == "CIRCLE" else 3, 2))
    pad.SetRoundRectRadiusRatio(0.25)
    pad.SetOrientationDegrees(30)
    pad.SetPosition(at(x, 9))
    part.Add(pad)

# A plane with a window, which KiCad joins to the outline by a cut.
plane = add(pcbnew.PCB_SHAPE(board), pcbnew.F_Cu, 0)
plane.SetShape(pcbnew.SHAPE_T_POLY)
plane.SetFilled(True)
outline = pcbnew.SHAPE_POLY_SET()
outline.NewOutline()
outline.NewHole()
for hole, points in enumerate(
    [[(2, 13), (18, 13), (18, 18), (2, 18)], [(5, 15), (5, 17), (9, 17), (9, 15)]], -1
):
    for point in points:
        outline.Append(*at(*point), 0, hole)
outline.Fracture(outline.PM_FAST)
plane.SetPolyShape(outline)

for name, form, with_edge in (
    ("kicad_copper.gbr", pcbnew.PLOT_FORMAT_GERBER, False),
    ("kicad_edge.gbr", pcbnew.PLOT_FORMAT_GERBER, True),
    ("kicad_copper.dxf", pcbnew.PLOT_FORMAT_DXF, False),
):
    plotter = pcbnew.PLOT_CONTROLLER(board)
    options = plotter.GetPlotOptions()
    options.SetOutputDirectory(str(HERE))
    options.SetPlotFrameRef(False)
    options.SetExcludeEdgeLayer(not with_edge)
    options.SetUseGerberX2format(True)
    options.SetDXFPlotUnits(pcbnew.DXF_UNITS_MILLIMETERS)
    options.SetDXFPlotPolygonMode(True)
    plotter.SetLayer(pcbnew.F_Cu)
    plotter.OpenPlotfile("plot", form, "")
    plotter.PlotLayer()
    written = Path(plotter.GetPlotFileName())
    plotter.ClosePlot()
    written.replace(HERE / name)
