import io
import subprocess
import sys
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pandas as pd
import pytest
from support.asymmetry import simulate_scored
from support.results import simulate_tables, write_results

from entrainlab.dashboards.blocks import Figure, Table
from entrainlab.dashboards.figures.static import block_html, figure_file, figure_files
from entrainlab.dashboards.formats import export_table, format_column, format_table
from entrainlab.dashboards.views import VIEWS, group_blocks

ODD_NAMES = ("<b>$\\frac$</b>", "_=1+1")


@pytest.fixture(scope="module")
def blocks(tmp_path_factory):
    return group_blocks(write_results(tmp_path_factory.mktemp("odd"), simulate_tables(ODD_NAMES)), "snr")


def test_figures_export_with_names_as_typed_and_marked_simulated(blocks):
    figure = next(each for each in blocks if isinstance(each, Figure))
    texts = set(ElementTree.fromstring(figure_file(figure, "svg")).itertext())
    assert texts >= {*ODD_NAMES, "Simulated data", "Signal-to-noise ratio (dB)"}
    assert figure_file(figure, "pdf").startswith(b"%PDF")
    assert 'src="data:image/png' in block_html(figure)


@pytest.mark.filterwarnings("error:constrained_layout")
@pytest.mark.parametrize("view", ["groups", "behaviour"])
def test_long_names_leave_room_for_the_plot_in_one_column(tmp_path, view):
    long = {"sam4": "amplitude_modulated_noise_" * 3, "dyslexia": "children with a family history of dyslexia " * 2}
    tables = {name: table.replace(long) for name, table in simulate_scored().items()}
    figure = next(each for each in VIEWS[view].show(write_results(tmp_path, tables)).blocks if isinstance(each, Figure))
    (svg,) = figure_files(figure, ["svg"], width=85)
    assert long["sam4"] in "".join("".join(ElementTree.fromstring(svg).itertext()).split())


def test_html_escapes_names(blocks):
    html = block_html(next(each for each in blocks if isinstance(each, Table)))
    assert "&lt;b&gt;" in html
    assert "<b>" not in html


def test_spreadsheets_keep_text_as_text_and_numbers_whole():
    table = pd.DataFrame({"=name": ["=1+1", "007\x01"], "value": [-1 / 3, 2.0]})
    sheet = openpyxl.load_workbook(io.BytesIO(export_table(table, "xlsx"))).active
    assert [cell.data_type for cell in sheet["A"]] == ["s"] * 3
    assert sheet["B2"].value == pytest.approx(-1 / 3, rel=1e-14)
    assert export_table(table, "csv").decode("utf-8-sig").splitlines()[1] == f"'=1+1,{-1 / 3}"


@pytest.mark.parametrize(
    ("name", "values", "expected"),
    [
        ("p", [0.0004, 0.0321, 0.0498, 1, np.nan], ["< .001", ".032", "< .05", "> .999", "–"]),
        ("n", [12.0, 448.0], ["12", "448"]),
        ("peak", [-0.012345, 99.99, 1234.6, 2e-13], ["−0.0123", "100", "1235", "2.00e−13"]),
    ],
)
def test_numbers_are_rounded_for_reading(name, values, expected):
    assert format_column(pd.Series(values, name=name)) == expected


def test_limits_are_rounded_like_their_estimate():
    table = pd.DataFrame([[0.6213, 0.0776, 0.882, 1.234, 0.0776]], columns=["r", "CI low", "CI high", "Mean", "CI low"])
    assert format_table(table) == [[".62"], [".08"], [".88"], ["1.23"], ["0.0776"]]


def test_notebooks_need_no_dashboard_library():
    code = (
        "import sys, entrainlab.dashboards.views, entrainlab.dashboards.figures.static;"
        "print({'panel', 'bokeh', 'holoviews', 'mne'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
