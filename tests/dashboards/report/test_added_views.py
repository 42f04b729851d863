import json
from concurrent.futures import ThreadPoolExecutor

import pytest
from support.results import simulate_tables, write_results

from entrainlab.analyses.errors import InputError
from entrainlab.analyses.results.run import open_run
from entrainlab.dashboards.blocks import Table
from entrainlab.dashboards.pages.page import Place
from entrainlab.dashboards.pages.report import AddButton, ReportPage
from entrainlab.dashboards.report import write_report
from entrainlab.dashboards.report.added import capture_view, rebuild_view
from entrainlab.dashboards.report.saved import SavedView, add_view, locate_list, read_views, remove_view
from entrainlab.dashboards.served import Served
from entrainlab.dashboards.views import VIEWS

TABLES = simulate_tables(size=4, sessions=("T0",))


def keep_measure(name):
    return {"participants": TABLES["participants"], "measures": TABLES["measures"].query("measure == @name")}


@pytest.fixture
def run(tmp_path):
    write_results(tmp_path, {name: TABLES[name] for name in ("participants", "quality")})
    return open_run(tmp_path)


def test_a_saved_view_gives_the_same_numbers_and_never_another_measure(tmp_path):
    results = write_results(tmp_path, keep_measure("snr"))
    shown = VIEWS["groups"].show(results, {"exclude": ["02"]})
    saved = capture_view(shown, results)
    rebuilt = rebuild_view(saved, results.peers).blocks
    before, after = ([b.data.to_csv() for b in blocks if isinstance(b, Table)] for blocks in (shown.blocks, rebuilt))
    assert before == after != []
    (notice,) = rebuild_view(saved, write_results(tmp_path, keep_measure("amplitude"), run="b").peers).blocks
    assert 'does not offer "snr" for Measure' in notice.text
    assert 'no analysis "assr"' in rebuild_view(saved, {}).blocks[0].text


def test_the_report_marks_added_views_and_the_run_is_unchanged(run, tmp_path):
    before = set(run.folder.rglob("*"))
    add_view(locate_list(run), SavedView(analysis="assr", view="overview"))
    default, added = write_report(tmp_path, tmp_path / "r.html").read_text().split("<h2>2 Exploratory views")
    assert '<span class="el-tag">Exploratory' not in default
    assert added.count('<span class="el-tag">Exploratory') == added.count("<figure") + 1 > 1
    assert set(run.folder.rglob("*")) == before
    assert locate_list(open_run(run.folder / "assr")) == tmp_path / "report-views.json"


def test_sessions_at_once_lose_no_view(tmp_path):
    path, views = tmp_path / "views.json", [SavedView(analysis=str(each), view="groups") for each in range(12)]
    with ThreadPoolExecutor(6) as pool:
        list(pool.map(lambda view: add_view(path, view), views * 2))
    remove_view(path, views[0].key)
    assert sorted(each.key for each in read_views(path)) == sorted(each.key for each in views[1:])


@pytest.mark.parametrize(
    ("text", "message"), [("{", "damaged"), ("[]", "damaged"), (json.dumps({"format_version": 2}), "Upgrade")]
)
def test_an_unreadable_list_is_refused_and_kept(tmp_path, text, message):
    (path := tmp_path / "views.json").write_text(text)
    with pytest.raises(InputError, match=message):
        add_view(path, SavedView(analysis="assr", view="groups"))
    assert path.read_text() == text


def test_a_read_only_server_does_not_change_the_list(run, tmp_path):
    saved, results = SavedView(analysis="assr", view="groups"), run.analyses["assr"]
    add_view(locate_list(run), saved)
    place = Place(Served(tmp_path), run, results)
    button, page = AddButton(read_only=True), ReportPage(None, read_only=True)
    button.offer(place, VIEWS["overview"].show(results))
    button.add()
    page.show(place)
    page.remove(saved.key)
    assert "read-only" in button.layout.html
    assert read_views(locate_list(run)) == [saved]
