import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, max_examples=40, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared_data():
    """The folder of public data, which belongs to others and is not in the repository."""
    folder = os.environ.get("MOEGF_SHARED_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("set MOEGF_SHARED_DATA to the folder of public test data")
    return Path(folder)
