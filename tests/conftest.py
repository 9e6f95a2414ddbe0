import os
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
if sys.platform == "win32":
    # Without a screen Qt finds no fonts there, and would lay out the window around empty boxes.
    fonts = Path(find_spec("matplotlib").origin).parent / "mpl-data" / "fonts" / "ttf"
    os.environ.setdefault("QT_QPA_FONTDIR", str(fonts))


@pytest.fixture(scope="session")
def field_data():
    """The folder of public data sets, which are not part of the project."""
    if not os.environ.get("METAPOP_FIELD_DATA"):
        pytest.skip("METAPOP_FIELD_DATA is not set")
    return Path(os.environ["METAPOP_FIELD_DATA"])
