"""Maps on the inflated cortex: lateral and medial views of both hemispheres."""

from collections.abc import Sequence

import numpy as np

from entrainlab.analyses.arrays import FloatArray
from entrainlab.analyses.cortex import SIDES, VERTICES
from entrainlab.dashboards.figures.geometry import INK, ColourScale, Picture, Plot, mark
from entrainlab.dashboards.figures.pictures import Layer, Sheet, colour_values, trace_contours
from entrainlab.dashboards.figures.raster import Raster, rasterise, refine

#: Rows of views, a view's width on the sheet, and its width in pixels: for one map, and for each of several.
_ALONE = ([[("left", "lateral"), ("right", "lateral")], [("left", "medial"), ("right", "medial")]], 290, 600)
_STACKED = ([[("left", "lateral"), ("left", "medial"), ("right", "medial"), ("right", "lateral")]], 184, 420)
_GAP = 6


def plot_cortices(layers: Sequence[Layer], level: int, scale: ColourScale, simulated: bool = False) -> Plot:
    """Four views of each layer, whose places are vertices at ``level``. Vertices with no value stay grey."""
    sheet = Sheet()
    rows, width, pixels = _ALONE if len(layers) == 1 else _STACKED
    for layer in layers:
        sheet.write_row({sheet.width / 2: layer.title.replace("\n", ": ")}, sheet.width)
        fields = _spread(layer, level)
        for row in rows:
            names = {}
            for column, (side, view) in enumerate(row):
                middle = sheet.width / 2 + (width + _GAP) * (column - (len(row) - 1) / 2)
                raster = rasterise(side, view, pixels)
                picture = _draw_view(sheet, raster, fields[side], scale, middle - width / 2, width)
                _mark_peaks(sheet, layer, raster, picture, SIDES.index(side), level)
                names[middle] = f"{side[0].upper()} {view}"
            sheet.top -= picture.height
            sheet.write_row(names, width)
        sheet.top -= _GAP
    return sheet.finish(scale, simulated)


def _spread(layer: Layer, level: int) -> dict[str, FloatArray]:
    """For each side, (finest vertices, 3): the value where it is shown, the share shown, and the share outlined."""
    coarse = np.zeros((2 * VERTICES[level], 3))
    coarse[layer.places] = np.column_stack([layer.values * layer.shown, layer.shown, layer.outlined])
    return {side: refine(half, side, level) for side, half in zip(SIDES, np.split(coarse, 2), strict=True)}


def _draw_view(
    sheet: Sheet, raster: Raster, fields: FloatArray, scale: ColourScale, left: float, width: float
) -> Picture:
    weighted, shown, outlined = (raster.blend @ fields).T
    # Dividing by the share keeps the missing neighbours of a region's edge from pulling its values towards zero.
    colours = colour_values(weighted / np.maximum(shown, 1e-9), scale)
    cover = np.clip(12 * (shown - 0.5) + 0.5, 0, 1)
    grey = (222 - 58 * raster.sulcus) * (0.62 + 0.38 * raster.facing)
    # Shading is faint under colours, so that they can still be read from the bar.
    shade = (1 - 0.13 * raster.sulcus) * (0.8 + 0.2 * raster.facing)
    covered = np.empty((len(cover), 4), dtype=np.uint8)
    covered[:, :3] = colours * (cover * shade)[:, None] + ((1 - cover) * grey)[:, None]
    covered[:, 3] = 255 * raster.opacity
    rows, columns = raster.inside.shape
    packed = np.full((rows, columns), 255, dtype=np.uint8).repeat(4).reshape(rows, columns, 4)
    packed[..., 3] = 0
    packed.view(np.uint32)[raster.inside] = covered.view(np.uint32)
    picture = Picture(packed, left, sheet.top, width, width * rows / columns)
    sheet.pictures.append(picture)
    if outlined.any():
        area = np.zeros((rows, columns))
        area[raster.inside] = outlined
        sheet.marks += [mark("edge", *line.T, INK) for line in trace_contours(area, [0.5], picture)]
    return picture


def _mark_peaks(sheet: Sheet, layer: Layer, raster: Raster, picture: Picture, half: int, level: int) -> None:
    for index, text in layer.peaks.items():
        own, vertex = divmod(int(layer.places[index]), VERTICES[level])
        if own == half and raster.visible[vertex]:
            across, down = raster.points[vertex]
            x, y = picture.left + across * picture.width, picture.top - down * picture.height
            sheet.marks.append(mark("peak", [x], [y], INK, text))
