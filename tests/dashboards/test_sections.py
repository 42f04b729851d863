import tomllib

import pandas as pd
import pytest
from support.studies import analyse, tone_study

from entrainlab.analyses.results.questions import make_sample
from entrainlab.analyses.stats.design import run_test
from entrainlab.analyses.study.planned import PlannedTest
from entrainlab.dashboards.blocks import Figure, Table
from entrainlab.dashboards.report.sections import list_sections
from entrainlab.dashboards.views import VIEWS


@pytest.fixture(scope="module")
def work(tmp_path_factory):
    """One group, one of two regions, a score that nobody has, and penalties."""
    work = analyse(tone_study(tmp_path_factory.mktemp("sections"), ("01", "02", "03")), settings={"regions": ["left"]})
    work.tables["participants"] = work.tables["participants"].assign(age=[20, 30, 40], empty=float("nan"))
    quality = work.tables["quality"]
    penalties = quality.query("measure == 'epochs'").assign(measure="forward_penalty", value=[0.01, 1, 100])
    work.tables["quality"] = pd.concat([quality, penalties], ignore_index=True)
    return work


@pytest.fixture(scope="module")
def sections(work):
    return {each.title: each.blocks for each in list_sections(work.results())}


def table(blocks, title):
    return next(each.data for each in blocks if isinstance(each, Table) and title in each.title)


def test_a_report_has_only_the_sections_that_apply_and_the_main_measures(sections):
    assert not {"Planned tests", "Lateralization", "Replication"} & set(sections)
    figures = [each for each in sections["Groups"] if isinstance(each, Figure)]
    assert [each.title for each in figures] == ["Amplitude", "SNR"]
    assert all("Region: left." in each.caption for each in figures)
    assert "Inter-trial coherence" in sections["Groups"][-1].text


def test_the_participants_section_describes_what_there_is(sections):
    blocks = sections["Participants and exclusions"]
    assert blocks[0].counts["Region"] == 1
    assert table(blocks, "characteristics").to_numpy().tolist() == [["age", "30.0 (10.0)"]]
    assert table(blocks, "quality by group")["Mean"].iloc[-1] == pytest.approx(1)
    assert table(blocks, "quality by participant").iloc[:, -1].tolist() == pytest.approx([0.01, 1, 100])


def test_findings_on_groups_are_not_listed_for_one_group(work):
    blocks, findings = VIEWS["replication"].show(work.results()).blocks, work.tables["findings"]
    assert set(table(blocks, "Not testable")["Finding"]) == set(findings.query("contrast != 'group'")["id"])


def test_the_suggested_planned_test_runs(work):
    (keys,) = tomllib.loads(VIEWS["planned"].show(work.results()).blocks[-1].text)["tests"].values()
    outcome = run_test(PlannedTest(**keys), make_sample(work.record(), work.tables, keys["measure"]))
    assert outcome.tests["effect"].tolist() == ["mean − chance"]
