import numpy as np
import pandas as pd
import pytest
from support.maps import cap, contrast_map, cortex_map, scalp_map, write_maps
from support.results import write_results

from entrainlab.analyses.cortex import load_cortex, read_template
from entrainlab.dashboards.blocks import Code, Figure, Table
from entrainlab.dashboards.figures.raster import refine
from entrainlab.dashboards.figures.static import block_body, figure_file
from entrainlab.dashboards.views import map_blocks
from entrainlab.dashboards.views.map_clusters import EXTENT
from entrainlab.dashboards.views.maps import MAPS, NO_MAPS


def figures(results, **selection):
    blocks = MAPS.show(results, {key: [value] for key, value in selection.items()}).blocks
    return [each for each in blocks if isinstance(each, Figure)]


def redness(picture):
    red, green, _, alpha = np.moveaxis(picture.pixels.astype(float), -1, 0)
    return (red - green) / (red + 1) * (alpha > 200)


def reddest(picture):
    """Across from the left and down from the top, from 0 to 1."""
    strength = redness(picture)
    return (np.argwhere(strength > 0.9 * strength.max()).mean(axis=0) / strength.shape)[::-1]


def texts(plot):
    return {each.labels[0]: (each.x[0], each.y[0]) for each in plot.with_role("text")}


def view_named(plot, name):
    """The picture straight above a label."""
    x, y = texts(plot)[name]
    above = [each for each in plot.pictures if each.left < x < each.left + each.width and each.top > y]
    return min(above, key=lambda each: each.top)


@pytest.mark.parametrize(
    ("centre", "view", "on_left", "on_top"),
    [
        ((-40, 45, 15), "L lateral", True, None),
        ((40, 45, 15), "R lateral", False, None),
        ((-5, -60, 50), "L medial", True, True),
        ((5, -60, 50), "R medial", False, True),
        ((55, -55, -15), "R lateral", True, False),
    ],
)
def test_a_blob_on_the_cortex_is_drawn_in_its_view(tmp_path, centre, view, on_left, on_top):
    plot = figures(write_maps(tmp_path, [cortex_map(centre)]))[0].plot
    amounts = {name: (redness(view_named(plot, name)) > 0.5).sum() for name in texts(plot) if name[:2] in ("L ", "R ")}
    assert max(amounts, key=amounts.get) == view
    assert not any(amount for name, amount in amounts.items() if name[0] != view[0])
    across, down = reddest(view_named(plot, view))
    assert (across < 0.5) == on_left
    assert on_top in (None, down < 0.5)


@pytest.mark.parametrize(("centre", "left", "front"), [((-55, 70, 95), True, True), ((55, -40, 95), False, False)])
def test_a_blob_on_the_scalp_is_drawn_on_its_side_in_both_backends(tmp_path, centre, left, front):
    from io import BytesIO

    from matplotlib.image import imread

    from entrainlab.dashboards.figures.interactive import Canvas

    figure = figures(write_maps(tmp_path, [scalp_map(centre)]))[0]
    head = figure.plot.pictures[0]
    across, down = reddest(head)
    assert (across < 0.4, down < 0.4, across > 0.6, down > 0.6) == (left, front, not left, not front)
    assert texts(figure.plot)["L"][0] < texts(figure.plot)["R"][0]

    file = imread(BytesIO(figure_file(figure, "png", dpi=60)))
    zoom = file.shape[1] / figure.plot.extent[0]
    spot = file[round(zoom * (down * head.height - head.top)), round(zoom * (head.left + across * head.width))]
    assert spot[0] > 2 * spot[1]
    # Bokeh's images start at the bottom.
    drawn = Canvas(figure.plot, 400).figure.renderers[0].data_source.data["image"][0]
    assert np.array_equal(drawn[::-1], head.pixels.view(np.uint32)[..., 0])


def test_the_scalp_is_blank_away_from_sensors(tmp_path):
    back = cap()[cap()[:, 1] < -45]
    for number, positions in enumerate((back, back[:2])):
        plot = figures(write_maps(tmp_path / str(number), [scalp_map((0, -70, 60), positions)]))[0].plot
        alpha = plot.pictures[0].pixels[..., 3]
        assert alpha.any()
        assert not alpha[: len(alpha) // 2].any()


@pytest.mark.parametrize("level", [2, 4])
def test_coarse_values_are_spread_to_the_vertices_between_them(level):
    sphere = read_template("sphere", "right")[0].astype(float)
    fine = refine(sphere[: len(load_cortex(level).positions) // 2], "right", level)
    cosines = (fine * sphere).sum(axis=1) / np.linalg.norm(fine, axis=1) / np.linalg.norm(sphere, axis=1)
    assert np.degrees(np.arccos(cosines.min())) < 0.5


def test_a_region_keeps_its_value_to_its_edge_and_the_rest_is_grey(tmp_path):
    rows = cortex_map((55, -20, 5)).query("value > 0.2").assign(value=1.0)
    plot = figures(write_maps(tmp_path, [rows]))[0].plot
    strength = redness(view_named(plot, "R lateral"))
    assert np.mean(strength[strength > 0.05] > 0.95) > 0.85
    assert not redness(view_named(plot, "L lateral")).any()
    assert "sources.level = 4" in MAPS.show(write_maps(tmp_path / "wrong", [rows], level=4)).blocks[0].text


def test_groups_side_by_side_share_a_scale(tmp_path):
    maps = [scalp_map((0, 15, 135), size=size, contrast=f"mean, {name}") for name, size in (("a", 1), ("b", 0.3))]
    plot = figures(write_maps(tmp_path, maps))[0].plot
    assert redness(first := plot.pictures[0]).max() > 0.9 > 0.5 > redness(plot.pictures[1]).max()
    assert texts(plot)["a"][0] == pytest.approx(first.left + first.width / 2)


def test_gradiometer_pairs_are_combined_and_kept_from_magnetometers(tmp_path):
    def sensors(digit, value, **columns):
        names = [f"MEG {site:03d}{digit}" for site in range(20)]
        return scalp_map((0, 0, 0), cap(20), location=names, value=value, region=str(digit == 1), **columns)

    fields = [sensors(2, 3.0, unit="fT/cm", measure="amplitude"), sensors(3, 4.0, unit="fT/cm", measure="amplitude")]
    results = write_maps(tmp_path, [*fields, sensors(1, 0.9), sensors(2, 0.2), sensors(3, 0.4)])

    def first_labels(measure):
        return [each.plot.with_role("sensor")[0].labels[0] for each in figures(results, map=measure)]

    assert first_labels("amplitude") == ["MEG 0002 + MEG 0003: 3.54 fT/cm"]
    assert first_labels("isc") == ["MEG 0001: 0.900", "MEG 0002 + MEG 0003: 0.300"]


def test_only_significant_or_chosen_clusters_are_marked(tmp_path):
    rows, clusters = contrast_map()
    results = write_maps(tmp_path, [rows], clusters)

    def coloured(**selection):
        plot = figures(results, clusters="only", **selection)[0].plot
        return [bool(redness(view_named(plot, name)).any()) for name in ("L lateral", "R lateral")]

    assert coloured() == [True, False]
    assert coloured(cluster="2") == [False, True]
    assert "not significant" in figures(results, cluster="2")[0].caption
    blocks = map_blocks(results, "isc")
    plot = blocks[0].plot
    (peak,), lateral = plot.with_role("peak"), view_named(plot, "L lateral")
    place = (peak.x[0] - lateral.left) / lateral.width, (lateral.top - peak.y[0]) / lateral.height
    assert place == pytest.approx(reddest(lateral), abs=0.04)
    assert all(each.x.max() < plot.extent[0] / 2 for each in plot.with_role("edge"))
    assert EXTENT in blocks
    table = next(each.data for each in blocks if isinstance(each, Table))
    assert table[["Label", "p (corrected)"]].to_numpy().tolist() == [["superior temporal", 0.004], ["frontal", 0.3]]
    assert figure_file(blocks[0], "pdf").startswith(b"%PDF")
    assert b"L lateral" in figure_file(blocks[0], "svg")


def test_a_report_has_each_measure_and_each_significant_map_once(tmp_path):
    rows, clusters = contrast_map(band="alpha")
    shown = write_maps(tmp_path, [cortex_map((55, -20, 5)), rows], pd.concat([clusters, clusters.assign(cluster=3)]))
    assert [each.get("band") for each in MAPS.reported(shown)] == [["theta"], ["alpha"]]
    assert len(MAPS.reported(write_maps(tmp_path / "one", [rows], clusters))) == 1


def test_an_analysis_without_maps_says_why(tmp_path):
    results = write_results(tmp_path)
    assert map_blocks(results, "snr") == [NO_MAPS]
    assert MAPS.reported(results) == []


def test_code_stays_text():
    assert block_body(Code('a = "<b>"\nb = 1')) == '<pre class="el-code">a = &quot;&lt;b&gt;&quot;\nb = 1</pre>'
