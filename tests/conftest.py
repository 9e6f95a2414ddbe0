import os
from pathlib import Path

import pytest

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")


@pytest.fixture(scope="session")
def field_data():
    """The folder of public data sets, which are not part of the project."""
    if not os.environ.get("METAPOP_FIELD_DATA"):
        pytest.skip("METAPOP_FIELD_DATA is not set")
    return Path(os.environ["METAPOP_FIELD_DATA"])
