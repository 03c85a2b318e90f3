"""The one-line diagram as a Matplotlib figure."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.figure import Figure
from matplotlib.transforms import Affine2D, IdentityTransform

from placement.case.case import Case
from placement.reliability.indices import Evaluation
from placement.report.figures.network.one_line import one_line
from placement.report.figures.network.scene import NEVER, Marks, Scene
from placement.report.figures.network.symbols import SYMBOLS
from placement.report.figures.style import Plot, finished
from placement.report.saved.result_file import Result, require_result
from placement.report.subjects import leading_plan


def diagram(result: Case | Result) -> Figure:
    """The one-line diagram of a case or a result, from coordinates or else as a tidy tree.

    Each feeder has a colour and its name. A plan's devices, terminals and fibre take the colour
    of the stage that installs them. An evaluation's loads are shaded by their outage time.
    """
    if isinstance(result, Case):
        drawing = one_line(result)
    elif isinstance(result := require_result(result), Evaluation):
        drawing = one_line(result.case, outage_h=result.loads["outage_h"].to_numpy())
    else:
        plan = leading_plan(result)
        drawing = one_line(plan.case, plan if plan.cost is not None else None)
    (scene,) = drawing.panels.values()
    (left, _, right, top), bottom = scene.box, drawing.key.box[1]
    figure = Plot(((right - left) / 72, (top - bottom) / 72), facecolor="white")
    axes = figure.add_axes((0, 0, 1, 1))
    for each in (scene, drawing.key):
        _draw(axes, each)
    axes.set(xlim=(left, right), ylim=(bottom, top))
    axes.set_axis_off()
    return finished(figure)


def _draw(axes: Axes, scene: Scene) -> None:
    """Draw a scene as it is after the last stage."""
    for routes, colour, width, dashed, _ in (*scene.lines, *scene.leaders):
        dashes = (0, (4, 3)) if dashed else "solid"
        look = {"linewidths": width, "linestyles": dashes, "capstyle": "round"}
        axes.add_collection(LineCollection(routes, colors=colour, zorder=1, **look))
    for marks in scene.marks:
        if marks.until == NEVER:
            axes.add_collection(_collection(axes, marks))
    for text in scene.texts:
        plate = {"boxstyle": "round,pad=0.22", "facecolor": text.plate, "linewidth": 0}
        axes.text(
            *text.at,
            text.text,
            fontsize=text.size,
            color=text.colour,
            fontweight="bold" if text.bold else "normal",
            horizontalalignment=("center", "left", "right")[text.side],
            bbox=plate if text.plate else None,
        )


def _collection(axes: Axes, marks: Marks) -> PathCollection:
    symbol, sizes = SYMBOLS[marks.symbol], np.atleast_1d(marks.size)
    outlines = [symbol.outline]
    if symbol.long and marks.direction is not None:
        angles = np.arctan2(marks.direction[:, 1], marks.direction[:, 0])
        outlines = [symbol.outline.transformed(Affine2D().rotate(angle)) for angle in angles]
    return PathCollection(
        outlines,
        sizes**2,
        offsets=marks.at,
        offset_transform=axes.transData,
        transform=IdentityTransform(),
        facecolors="white" if marks.hollow or symbol.hollow else marks.colour,
        edgecolors=marks.colour,
        linewidths=symbol.line * sizes,
        zorder=2,
    )
