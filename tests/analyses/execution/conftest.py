import pytest
from support.faults import PEOPLE, measure
from support.studies import tone_study

from entrainlab.analyses import run_study
from entrainlab.analyses.execution import runner


@pytest.fixture(scope="session")
def run_here():
    """`run_study` with the notebook's work done in this process, which saves starting a kernel."""

    def run(study, **options):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(runner, "execute_notebook", lambda source, target, parameters, progress: measure(parameters))
            return run_study(study, **{"jobs": 1} | options)

    return run


@pytest.fixture(scope="session")
def undisturbed(tmp_path_factory, run_here):
    return run_here(tone_study(tmp_path_factory.mktemp("undisturbed"), PEOPLE))


@pytest.fixture
def held_study(tmp_path):
    (tmp_path / "hold").touch()
    return tone_study(tmp_path, PEOPLE)
