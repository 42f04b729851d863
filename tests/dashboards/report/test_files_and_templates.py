import re
from xml.etree import ElementTree

import pandas as pd
import pytest
from support.results import simulate_tables, write_results

from entrainlab.analyses.errors import InputError
from entrainlab.dashboards.formats import export_latex
from entrainlab.dashboards.latex import escape_latex
from entrainlab.dashboards.report import write_report

EXTENDS = '{% extends "entrainlab/report.html" %}\n'


@pytest.fixture
def empty(tmp_path):
    write_results(tmp_path / "results", {"participants": simulate_tables(size=2)["participants"]}, study="<i>{{ 1 }}")
    return tmp_path / "results"


def test_exports_follow_the_reports_numbers_and_replace_the_last_ones(empty, tmp_path):
    tables, files = simulate_tables(size=3, sessions=("T0",)), tmp_path / "files"
    measures = tables["measures"].query("measure == 'amplitude' and condition == 'sam4' and region == 'left'")
    write_results(tmp_path / "full", {"participants": tables["participants"], "measures": measures})
    html = write_report(tmp_path / "full", tmp_path / "r.html", export=files, width="single").read_text()
    formats = {"Figure": ("svg", "pdf"), "Table": ("csv", "xlsx", "tex")}
    labels = re.findall(r'el-title">(Figure|Table) (\d+)\.', html)
    expected = {f"simulated-{kind.lower()}-{int(n):02d}.{each}" for kind, n in labels for each in formats[kind]}
    assert {each.name for each in files.glob("simulated-*")} == expected
    svg, pdf = ((files / f"simulated-figure-01.{each}").read_bytes() for each in formats["Figure"])
    assert float(ElementTree.fromstring(svg).get("width")[:-2]) == pytest.approx(85 / 25.4 * 72)
    assert b"Simulated data</text>" in svg
    assert b"/FontFile2" in pdf
    (files / "figure-99.svg").write_text("mine")
    write_report(empty, tmp_path / "r.html", export=files)
    assert [each.name for each in files.glob("*.svg")] == ["figure-99.svg"]


@pytest.mark.parametrize(
    ("options", "message"),
    [({"width": "wide"}, "single, double"), ({"width": 3.3}, "in mm"), ({"export": "first/x"}, "never changed")],
)
def test_bad_export_options_are_refused(empty, monkeypatch, options, message):
    monkeypatch.chdir(empty)
    with pytest.raises(InputError, match=message):
        write_report(empty, "r.html", **options)


@pytest.mark.parametrize(
    ("text", "latex"),
    [
        (r"\input{x} 5% a_b & $#", r"\textbackslash{}input\{x\} 5\% a\_b \& \$\#"),
        ("η² < −1 µV", r"$\eta$$^{\mbox{\scriptsize 2}}$ $<$ $-$1 $\mu$V"),
        ("[é]\n語", r"{[}\'{e}{]} {[}U+8A9E{]}"),
    ],
)
def test_latex_prints_text_as_typed(text, latex):
    assert escape_latex(text) == latex


def test_latex_tables_are_rounded_and_long_ones_break_over_pages():
    table = pd.DataFrame({"Group": ["a"], "p": [0.0321]})
    assert b"{lr}\n\\toprule\nGroup & p \\\\\n\\midrule\na & .032 \\\\\n\\bottomrule" in export_latex(table)
    assert b"begin{longtable}" in export_latex(pd.concat([table] * 50))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_template_extends_blocks_and_is_escaped(empty, tmp_path, encoding):
    (tmp_path / "report.html").write_text(
        EXTENDS + "{% block footer %}Zürich {{ run.study_name }}{% endblock %}", encoding
    )
    html = write_report(empty, tmp_path / "out.html", template=tmp_path / "report.html").read_text(encoding="utf-8")
    assert "Zürich &lt;i&gt;{{ 1 }}" in html
    assert "Provenance" in html


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("\n{% if %}", "lab.html, line 2"),
        ("\n{{ nothing }}", "line 2: 'nothing' is undefined"),
        (EXTENDS + "{% block foter %}{% endblock %}", 'no block "foter".*footer'),
        ('{% extends "report.html" %}', "entrainlab/report.html"),
        ("", "empty"),
    ],
)
def test_a_bad_template_is_explained(empty, tmp_path, text, message):
    (tmp_path / "lab.html").write_text(text)
    with pytest.raises(InputError, match=message):
        write_report(empty, tmp_path / "out.html", template=tmp_path / "lab.html")
    assert not (tmp_path / "out.html").exists()
