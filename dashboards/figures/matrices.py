"""Matrices of coloured tiles, with their text and the places to click."""

import numpy as np

from entrainlab.dashboards.figures.geometry import INK, ColourScale, Mark, Tiles, mark

#: Blue through a pale grey to red, after Brewer's RdBu, whose ends stay apart in colour blindness.
_BLUE_TO_RED = ("#2166AC", "#67A9CF", "#D1E5F0", "#F4F4F4", "#FDDBC7", "#EF8A62", "#B2182B")
_PLACES = (-1, -0.6, -0.22, 0, 0.22, 0.6, 1)
#: After Brewer's YlOrRd, which darkens steadily and so also reads in grey.
_YELLOW_TO_RED = ("#FFFFE0", "#FFEDA0", "#FED976", "#FEB24C", "#FD8D3C", "#FC4E2A", "#E31A1C", "#BD0026", "#800026")
_STEPS = 101
#: The weights of red, green and blue in brightness, and the brightness below which text is white.
_BRIGHTNESS, _DARK = (0.299, 0.587, 0.114), 140


def diverging_scale(label: str, limit: float) -> ColourScale:
    """Blue at ``-limit``, pale at zero, and red at ``limit``."""
    return ColourScale(label, (-limit, limit), _blend(_BLUE_TO_RED, np.array(_PLACES)))


def sequential_scale(label: str, limit: float) -> ColourScale:
    """Pale yellow at zero, darkening to red at ``limit``."""
    return ColourScale(label, (0, limit), _blend(_YELLOW_TO_RED, np.linspace(-1, 1, len(_YELLOW_TO_RED))))


def _blend(colours: tuple[str, ...], places: np.ndarray) -> tuple[str, ...]:
    channels = np.array([_split_colour(each) for each in colours]).T
    blends = np.column_stack([np.interp(np.linspace(-1, 1, _STEPS), places, each) for each in channels])
    return tuple("#" + bytes(each).hex() for each in blends.round().astype("u1"))


def tile_text(tiles: Tiles, row: int, column: int, text: str) -> Mark:
    """``text`` on a tile, in a colour that can be read on it."""
    value, scale, colour = tiles.values[row, column], tiles.scale, INK
    if np.isfinite(value):
        behind = scale.colours[round(float(np.interp(value, scale.limits, (0, len(scale.colours) - 1))))]
        colour = "#FFFFFF" if np.dot(_split_colour(behind), _BRIGHTNESS) < _DARK else INK
    return mark("text", [column], [len(tiles.values) - 1 - row], colour, text)


def tile_target(tiles: Tiles, row: int, column: int, label: str, choice: tuple[str, str] | None = None) -> Mark:
    """A tile's hover text, and the control and value that a click on it chooses."""
    edge = tile_outline(tiles, row, column)
    return Mark("target", edge.x, edge.y, INK, (label,), choice)


def tile_outline(tiles: Tiles, row: int, column: int, width: int = 1) -> Mark:
    """A frame round ``width`` tiles of a row, from ``column`` on."""
    across, up = np.array([[0, width, width, 0, 0], [0, 0, 1, 1, 0]]) - 0.5
    return mark("outline", column + across, len(tiles.values) - 1 - row + up, INK)


def _split_colour(colour: str) -> list[int]:
    return list(bytes.fromhex(colour.removeprefix("#")))
