"""Scalp topographies, seen from above with the nose at the top and the left ear on the left."""

from collections.abc import Sequence

import numpy as np

from entrainlab.analyses.arrays import FloatArray
from entrainlab.dashboards.figures.geometry import INK, ColourScale, Picture, Plot, mark
from entrainlab.dashboards.figures.pictures import WIDTH, Layer, Sheet, colour_values, round_ticks, trace_contours

#: The middle of an adult's cranium in head coordinates, in mm. A sphere cannot be fitted to a few sensors.
_CENTRE = (0.0, 15.0, 40.0)
#: The outline's angle from the vertex, about that of the nasion and ears. It widens to hold lower sensors.
_RIM = np.radians(112)
#: In head radii: the spacing of the 10–20 system, the widest gap that is filled, and colour's reach past a sensor.
_WIDEST_SPACING, _LONGEST_SPAN, _WIDEST_MARGIN = 0.42, 0.8, 0.18
#: Pixels across a head, and across the coarser grid on which values are interpolated.
_PIXELS, _GRID = 384, 72
_MOST_ABREAST, _WIDEST_CELL = 4, 300


def project_sensors(positions: FloatArray) -> FloatArray:
    """(sensors, 3) head coordinates as (sensors, 2): the angle from the vertex, in each sensor's direction."""
    x, y, z = (positions - _CENTRE).T
    polar, azimuth = np.arctan2(np.hypot(x, y), z), np.arctan2(y, x)
    return polar[:, None] * np.column_stack([np.cos(azimuth), np.sin(azimuth)])


def plot_scalps(layers: Sequence[Layer], scale: ColourScale, abreast: int, simulated: bool = False) -> Plot:
    """A head for each layer, up to ``abreast`` in a row. A single head takes half a sheet."""
    sheet = Sheet(WIDTH if len(layers) > 1 else WIDTH // 2)
    abreast = min(abreast, _MOST_ABREAST)
    cell = min(sheet.width / abreast, _WIDEST_CELL)
    radius = 0.42 * cell
    rim = max(_RIM, *(1.05 * np.hypot(*project_sensors(each.places).T).max() for each in layers))
    for first in range(0, len(layers), abreast):
        row = {
            sheet.width / 2 + cell * (column - (abreast - 1) / 2): layer
            for column, layer in enumerate(layers[first : first + abreast])
        }
        sheet.write_row({x: layer.title for x, layer in row.items()}, cell - 8)
        for x, layer in row.items():
            centre = np.array([x, sheet.top - 1.14 * radius])
            _draw_field(sheet, layer, project_sensors(layer.places) / rim, scale, centre, radius)
            _draw_head(sheet, centre, radius)
        sheet.top -= 2.14 * radius + 10
    return sheet.finish(scale, simulated)


def _grid(count: int) -> FloatArray:
    """The centres of (count, count) pixels over the head as (count², 2), from the front left, row by row."""
    steps = (np.arange(count) + 0.5) * 2 / count - 1
    return np.column_stack([np.tile(steps, count), np.repeat(-steps, count)])


def _interpolate(points: FloatArray, values: FloatArray, spacing: float) -> FloatArray:
    """A smooth surface through ``values``, (sensors,), that never leaves their range."""
    from scipy import interpolate, ndimage

    spline = interpolate.RBFInterpolator(points, values, kernel="multiquadric", epsilon=2 / spacing, smoothing=1e-6)
    coarse = spline(_grid(_GRID)).reshape(_GRID, _GRID)
    fine = ndimage.zoom(coarse, _PIXELS / _GRID, order=1, mode="nearest", grid_mode=True)
    return np.clip(fine, values.min(), values.max())


def _lie_between(points: FloatArray, pixels: FloatArray, longest: float) -> np.ndarray:
    """Whether each pixel is in a triangle of neighbouring sensors that has no side over ``longest``."""
    from scipy import spatial

    try:
        mesh = spatial.Delaunay(points)
    except spatial.QhullError:
        # Fewer than three sensors, or all in a line.
        return np.zeros(len(pixels), dtype=bool)
    corners = points[mesh.simplices]
    short = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).max(axis=1) <= longest
    return np.append(short, False)[mesh.find_simplex(pixels)]


def _cover(points: FloatArray, spacing: float) -> tuple[FloatArray, np.ndarray]:
    """Each pixel's opacity, which is zero away from the sensors, and its nearest sensor."""
    from scipy import ndimage, spatial

    pixels, size = _grid(_PIXELS), 2 / _PIXELS
    distance, nearest = (each.reshape(_PIXELS, _PIXELS) for each in spatial.KDTree(points).query(pixels))
    reach = distance / size
    if (between := _lie_between(points, pixels, min(4 * spacing, _LONGEST_SPAN)).reshape(_PIXELS, _PIXELS)).any():
        reach = np.minimum(reach, ndimage.distance_transform_edt(~between))
    depth = min(0.7 * spacing, _WIDEST_MARGIN) / size - reach
    inside = (1 - np.hypot(*pixels.T).reshape(_PIXELS, _PIXELS)) / size
    return np.clip(np.minimum(depth / 2, inside), 0, 1), nearest


def _draw_field(
    sheet: Sheet, layer: Layer, points: FloatArray, scale: ColourScale, centre: FloatArray, radius: float
) -> None:
    from scipy import ndimage, spatial

    gaps = spatial.KDTree(points).query(points, k=2)[0][:, 1]
    spacing = float(np.clip(np.percentile(np.minimum(gaps, 2), 75), 0.05, _WIDEST_SPACING))
    field, (opacity, nearest) = _interpolate(points, layer.values, spacing), _cover(points, spacing)

    def area(sensors: np.ndarray) -> FloatArray:
        return ndimage.gaussian_filter(sensors[nearest] * opacity, _PIXELS * spacing / 20, mode="constant")

    alpha = opacity if layer.shown.all() else opacity * np.clip(20 * (area(layer.shown) - 0.5) + 0.5, 0, 1)
    pixels = np.dstack([colour_values(field, scale), (255 * alpha).astype(np.uint8)])
    picture = Picture(pixels, centre[0] - radius, centre[1] + radius, 2 * radius, 2 * radius)
    sheet.pictures.append(picture)
    levels = [each for each in round_ticks(scale, 10) if field.min() < each < field.max()]
    lines = trace_contours(np.where(alpha > 0.5, field, np.nan)[1::3, 1::3], levels, picture)
    sheet.marks += [mark("contour", *line.T, INK) for line in lines]
    if layer.outlined.any():
        lines = trace_contours(np.pad(area(layer.outlined)[3:-3, 3:-3], 3)[1::3, 1::3], [0.5], picture)
        sheet.marks += [mark("edge", *line.T, INK) for line in lines]
    x, y = (centre + radius * points).T
    sheet.marks.append(mark("sensor", x, y, INK, *layer.labels))
    sheet.marks += [mark("peak", [x[index]], [y[index]], INK, text) for index, text in layer.peaks.items()]


def _draw_head(sheet: Sheet, centre: FloatArray, radius: float) -> None:
    turn, arc = np.linspace(0, 2 * np.pi, 121), np.linspace(-1.85, 1.85, 25)
    ear = np.array([1.005 + 0.075 * np.cos(arc), 0.17 * np.sin(arc)])
    nose = np.array([[-0.14, -0.03, 0, 0.03, 0.14], [0.99, 1.11, 1.125, 1.11, 0.99]])
    for shape in (np.array([np.cos(turn), np.sin(turn)]), nose, ear, ear * [[-1], [1]]):
        x, y = centre[:, None] + radius * shape
        sheet.marks.append(mark("edge", x, y, INK))
    for side, letter in ((-1, "L"), (1, "R")):
        sheet.write(centre[0] + 0.9 * side * radius, centre[1] + 0.85 * radius, letter)
