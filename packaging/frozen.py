"""Both programs of the bundle start here, and their names tell them apart."""

import sys
from pathlib import Path

if Path(sys.executable).stem == "metapop":
    from metapop.cli import main
else:
    from metapop_studio.main import main

sys.exit(main())
