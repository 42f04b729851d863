import tomllib
from itertools import pairwise

import pandas as pd
import pytest
from support.results import simulate_tables, write_results

from entrainlab.analyses.study.findings import read_findings
from entrainlab.analyses.study.replication_settings import Replication
from entrainlab.dashboards.blocks import Code, Figure
from entrainlab.dashboards.views.replication import REPLICATION

GAMMA, PULSES = "mcanally1997-gamma", "vanherck2023-pulsatile-4"


def table(shown, title):
    return next(each.data for each in shown.blocks if getattr(each, "title", "") == title)


def paste(shown):
    """The ``[replication]`` of a study file that follows the page's advice."""
    tables = {}
    for advice, code in pairwise(shown.blocks):
        if isinstance(code, Code):
            heading = advice.text.split("under ", 1)[1].removesuffix(" in the study file:")
            tables.setdefault(heading, []).append(code.text)
    return tomllib.loads("\n".join(f"{key}\n" + "\n".join(lines) for key, lines in tables.items()))["replication"]


def test_the_lines_to_paste_give_what_the_page_showed(tmp_path):
    tables = simulate_tables(("control", 'poor "readers"'))
    selection = {
        "group.dyslexia": ['poor "readers"'],
        "change": [GAMMA, PULSES],
        f"{GAMMA}.measure": ["assr.amplitude"],
    }
    selection |= {f"{GAMMA}.condition": ["puls20"], f"{GAMMA}.session": ["T1"], f"{PULSES}.factor": ["modulation"]}
    selection |= {f"{PULSES}.first": ["PULS"], f"{PULSES}.second": ["SAM"]}
    results = write_results(tmp_path, tables)
    shown = REPLICATION.show(results, selection)
    matches = table(shown, "Matches").set_index("Finding")["Matched values"]
    assert all(each in matches[GAMMA] for each in ("amplitude", "condition puls20", "session T1"))
    assert all(each in matches[PULSES] for each in ("PULS − SAM", "condition sam4 and puls4;"))

    settings = Replication.model_validate(paste(shown))
    tables["findings"] = read_findings(settings, tmp_path)
    kept = write_results(tmp_path, tables, run="second")
    kept.record.study["replication"] = settings.model_dump()
    for again in (REPLICATION.show(kept), REPLICATION.show(results, shown.as_json()["selection"])):
        pd.testing.assert_frame_equal(table(again, "Tests and power"), table(shown, "Tests and power"))


def test_leaving_out_changes_the_test_and_the_forest(tmp_path):
    shown = REPLICATION.show(write_results(tmp_path), {"exclude": ["01"]})
    row = table(shown, "Tests and power").set_index("Finding").loc[GAMMA]
    forest = next(each for each in shown.blocks if isinstance(each, Figure))
    assert row["df"] == 13
    assert forest.plot.with_role("centre")[0].x == pytest.approx([row["Our d"]])
    assert "participant 01" in forest.caption


def test_one_group_without_hemispheres_gets_reasons(tmp_path):
    tables = simulate_tables(("",))
    tables["measures"] = tables["measures"].query("region == 'left'").assign(region="Cz", hemisphere="", value=1.0)
    shown = REPLICATION.show(write_results(tmp_path, tables), {"change": [GAMMA, "vanherck2023-am-right"]})
    reasons = table(shown, "Not testable").set_index("Finding")["Reason"]
    assert GAMMA not in reasons
    assert any("does not have two" in getattr(each, "text", "") for each in shown.blocks)
    assert "No region is in the left" in reasons["vanherck2023-am-right"]
    assert "same difference" in reasons[PULSES]
