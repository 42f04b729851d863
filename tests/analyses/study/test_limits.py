import zipfile

import openpyxl
import pytest

from entrainlab.analyses.errors import InputError
from entrainlab.analyses.signals.readers.delimited import read_samples
from entrainlab.analyses.study import limits
from entrainlab.analyses.study.tables import read_cells


def read_recording(path):
    return read_samples(path, [])


@pytest.mark.parametrize(
    ("read", "limit"), [(read_cells, "MOST_TABLE_BYTES"), (read_recording, "MOST_RECORDING_BYTES")]
)
def test_a_large_file_is_refused_before_it_is_parsed(tmp_path, monkeypatch, read, limit):
    monkeypatch.setattr(limits, limit, 1000)
    (tmp_path / "a.csv").write_bytes(bytes(1001))
    with pytest.raises(InputError, match="has 1,001 bytes, and the limit is 1,000"):
        read(tmp_path / "a.csv")


@pytest.mark.parametrize(
    ("read", "rows", "columns", "message"),
    [
        (read_cells, limits.MOST_TABLE_ROWS + 1, 1, "2,000,001 rows"),
        (read_cells, 2, limits.MOST_TABLE_COLUMNS + 1, "20,001 columns"),
        (read_recording, 2, limits.MOST_RECORDING_COLUMNS + 1, "2,001 columns"),
    ],
)
def test_too_many_rows_or_columns(tmp_path, read, rows, columns, message):
    (tmp_path / "a.csv").write_text((";".join("1" * columns) + "\n") * rows)
    with pytest.raises(InputError, match=message):
        read(tmp_path / "a.csv")


def test_short_rows_count_at_the_headers_width(tmp_path):
    (tmp_path / "a.csv").write_text(",".join(f"c{n}" for n in range(10_000)) + "\n" + "1,2\n" * 5001)
    with pytest.raises(InputError, match="50,010,000 cells"):
        read_cells(tmp_path / "a.csv")


@pytest.mark.parametrize(
    ("content", "message"),
    [(" " * 100_000, "100,000 bytes when unpacked"), ('<mergeCell ref="A1:Z1048576"/>', "merged")],
)
def test_a_small_workbook_that_unpacks_to_a_huge_one(tmp_path, monkeypatch, content, message):
    monkeypatch.setattr(limits, "MOST_TABLE_BYTES", 10_000)
    with zipfile.ZipFile(tmp_path / "a.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", content)
    with pytest.raises(InputError, match=message):
        read_cells(tmp_path / "a.xlsx")


def test_a_formatted_cell_in_the_far_corner_costs_nothing(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["id", "iq"])
    book.active.append([1, 99])
    book.active["XFD1048576"].number_format = "0.0"
    book.save(tmp_path / "a.xlsx")
    assert read_cells(tmp_path / "a.xlsx").to_numpy().tolist() == [[1, 99]]
