"""What tests in every folder share."""

import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder of outside test data: stars, catalogues and isochrones that are not bundled."""
    folder = os.environ.get("STARFATHOM_TEST_DATA")
    if not folder:
        pytest.skip("STARFATHOM_TEST_DATA does not name the folder of test data")
    return Path(folder)
