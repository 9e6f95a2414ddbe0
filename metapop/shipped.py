"""Where the examples, the icon and the report's template are."""

from importlib.resources import files
from pathlib import Path

FOLDER = Path(str(files("metapop.resources")))
