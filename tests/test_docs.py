import re
import runpy
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def test_the_study_files_reference_follows_the_settings_models():
    reference = runpy.run_path(str(ROOT / "docs" / "reference.py"))
    assert reference["PAGE"].read_text(encoding="utf-8") == reference["page"](), "run python docs/reference.py"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    links = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if page.relative_to(ROOT).as_posix() not in readme] == []


def test_the_stated_limits_are_those_in_force():
    from entrainlab.analyses.execution import queue, sweep_grid
    from entrainlab.analyses.study import limits

    in_force = vars(limits) | vars(sweep_grid) | vars(queue)
    stated = re.findall(r"\| ([\d,]+) \| `(\w+)` \|", (ROOT / "docs" / "limits.md").read_text(encoding="utf-8"))
    assert len(stated) == 8
    assert [int(number.replace(",", "")) for number, _ in stated] == [in_force[name] for _, name in stated]
