from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")

REFERENCE_DATA = Path(__file__).parents[2] / "shared" / "data"


@pytest.fixture(scope="session")
def data():
    """The folder of outside reference values and real input files."""
    if not REFERENCE_DATA.is_dir():
        pytest.skip("the outside reference data is not at ../shared/data")
    return REFERENCE_DATA
