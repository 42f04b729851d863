import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")

SHARED_DATA = Path(os.environ.get("ENTRAINLAB_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))


@pytest.fixture(scope="session")
def data():
    """The folder of real recordings and reference values."""
    if not SHARED_DATA.is_dir():
        pytest.skip(f"the reference data are not at {SHARED_DATA}; set ENTRAINLAB_TEST_DATA")
    return SHARED_DATA
