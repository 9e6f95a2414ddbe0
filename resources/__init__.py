"""Files that ship with the program: examples, the icon and the report's template."""

from pathlib import Path

FOLDER = Path(__file__).parent
