"""Opening a run's report in Chromium, and checking it against the stored tables."""

from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

import pandas as pd
import pytest

from entrainlab.dashboards.report import write_report
from entrainlab.dashboards.report.drawing import draw_all

READ_TABLES = """() => [...document.querySelectorAll("figure")].filter(f => f.querySelector("table")).map(f => ({
    title: f.textContent.slice(0, 300),
    rows: [...f.querySelectorAll("tr")].map(row => [...row.children].map(cell => cell.textContent)),
}))"""


def draw_some(drawings, *_):
    """Drawing is most of a report's time, so each twentieth figure stands in for those after it."""
    drawn = draw_all(drawings[::20], "Drawing", lambda *steps: None)
    return [drawn[place // 20] for place in range(len(drawings))]


def check_report(page, folder):
    """The ``page`` fixture fails on any outside request or console error."""
    with TemporaryDirectory() as scratch, patch("entrainlab.dashboards.report.document.draw_all", draw_some):
        page.goto(write_report(folder, Path(scratch) / "report.html").as_uri())
    assert page.evaluate("document.images.length") > 0
    assert page.evaluate("Promise.all([...document.images].map(each => each.decode())).then(() => true)")
    text = page.locator("body").text_content()
    assert "Simulated data" in text
    described = [each["rows"] for each in page.evaluate(READ_TABLES) if ": descriptives" in each["title"]]
    shown = [
        float(row[head.index("Mean")].replace("−", "-")) for head, *rows in described if "Mean" in head for row in rows
    ]
    for stored in folder.glob("*/measures.parquet"):
        measures, tests = pd.read_parquet(stored), pd.read_parquet(stored.with_name("tests.parquet"))
        assert f"The analysis included {measures['participant'].nunique()} simulated participants" in text
        for row in tests[tests["p"].notna()].itertuples():
            assert f"{abs(row.statistic):.2f}".removeprefix("0") in text
        # The group means of the first measure, by pandas alone, stand in a column of means.
        first = measures[measures["measure"] == measures["measure"].iloc[0]]
        for mean in first.groupby(["session", "condition", "region", "band", "group"])["value"].mean():
            assert any(each == pytest.approx(mean, rel=0.005) for each in shown), (stored, mean)
