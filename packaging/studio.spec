# One folder that holds the window and the command line. build_installers.py runs this.
import os
import re
import sys
from pathlib import Path

from PyInstaller.utils.hooks import collect_data_files, collect_submodules

STAGE = Path(os.environ["METAPOP_STAGE"])
sys.path.insert(0, str(STAGE))
sys.path.insert(0, SPECPATH)
from macos import PROPERTIES

from metapop.version import VERSION

shipped = [
    (str(file), str(file.parent.relative_to(STAGE)))
    for folder in ("metapop/resources", "metapop/compiled/shipped", "metapop_studio/manual")
    for file in (STAGE / folder).rglob("*")
    if file.is_file() and file.suffix != ".pyc"
]
if sys.platform == "darwin":
    # Only the application is dragged out of the disk image, and it is signed as it is made.
    shipped += [(str(text), ".") for text in STAGE.glob("*.txt")]
found = Analysis(
    [str(Path(SPECPATH) / "frozen.py")],
    pathex=[str(STAGE)],
    datas=[
        *shipped,
        *collect_data_files("docx"),
        *collect_data_files("pyogrio", excludes=["tests"]),
        *collect_data_files("qtawesome", includes=["fonts/materialdesignicons6-*"]),
        *collect_data_files("rasterio", includes=["gdal_data/*", "proj_data/*"]),
        *collect_data_files("scipy.stats", includes=["*.npz"]),
    ],
    hiddenimports=[
        "metapop.api",
        "metapop.resources",
        *collect_submodules("pyogrio", lambda name: ".tests" not in name),
        # Its compiled modules import the others, where PyInstaller cannot see it.
        *collect_submodules("rasterio", lambda name: not re.search(r"\.(rio|plot)\b", name)),
        # The kernels' store imports this by name.
        "numba.cpython.hashing",
    ],
    hooksconfig={"matplotlib": {"backends": ["Agg", "PDF", "SVG"]}},
    excludes=[
        *("tkinter", "pytest", "mypy", "mpmath", "setuptools", "pygments", "rich", "readline"),
        # rdata imports pandas and xarray, but only its parser is used.
        *("pandas.tests", "pandas.io.formats.style", "xarray.tests", "rdata.tests"),
        *("skimage", "networkx", "imageio", "tifffile"),
    ],
    # A compiled kernel is found by the text of its sources.
    # python-docx reaches its templates by a path through the folders of its sources.
    module_collection_mode={"metapop": "pyz+py", "docx": "pyz+py"},
)
UNUSED = re.compile(
    r"Qt6?(Quick|Qml|Pdf|VirtualKeyboard|EglFS|EglFs)|translations|egldeviceintegrations|sample_data"
    r"|q(gtk3|eglfs|vnc|linuxfb|minimalegl|vkkhrdisplay|pdf|tiff|webp)|virtualkeyboard|tbbpool|omppool"
    r"|plugins.(tls|networkinformation|generic)|qtawesome.fonts.(?!materialdesignicons6)"
)
found.binaries = [entry for entry in found.binaries if not UNUSED.search(entry[0])]
found.datas = [entry for entry in found.datas if not UNUSED.search(entry[0])]
if sys.platform == "linux":
    # Graphics and font libraries must match the user's system, so they are declared instead.
    own = "python ssl crypto ffi bz2 lzma uuid sqlite3 expat mpdec xcb-cursor".split()
    found.exclude_system_libraries([f"lib{name}*" for name in own])

archive, icon = PYZ(found.pure), None if sys.platform == "linux" else str(STAGE / "icon.png")
programs = [
    EXE(archive, found.scripts, exclude_binaries=True, name=name, console=console, icon=icon)
    for name, console in (("metapop-studio", False), ("metapop", True))
]
folder = COLLECT(*programs, found.binaries, found.datas, name="metapop-studio")
if sys.platform == "darwin":
    BUNDLE(
        folder,
        name="Metapop Studio.app",
        icon=icon,
        version=VERSION,
        bundle_identifier="metapop-studio",
        info_plist=PROPERTIES,
    )
