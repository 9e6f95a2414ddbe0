"""Build the bundle, and from it this system's installers, into dist/.

With --bundle, stop at a bundle for this machine, whose kernels are compiled for its level of
processor alone. With --check, run the bundle's self-test too.
"""

import argparse
import os
import platform
import shutil
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

from kernels import ship_kernels
from notices import notices
from run import QT_LIBRARIES, ROOT, install_system_packages

from metapop.version import VERSION

NAME = "metapop-studio"
HERE, BUILD, DIST = ROOT / "packaging", ROOT / "build", ROOT / "dist"
STAGE, BUNDLE = BUILD / "stage", DIST / NAME
APP = DIST / "Metapop Studio.app"
CONTROL = """Package: {name}
Version: {version}
Architecture: {architecture}
Maintainer: The Metapop Studio developers
Installed-Size: {size}
Depends: libc6 (>= {libc}), libstdc++6, zlib1g, fonts-dejavu-core, {libraries}
Section: science
Priority: optional
Description: Stochastic patch-occupancy models
 Fits metapopulation models to surveys, forecasts extinction risk, compares
 management plans and writes a report.
"""


def call(*command: object, **options: object) -> None:
    subprocess.run(list(map(str, command)), check=True, **options)


def output(*command: object) -> str:
    return subprocess.run(list(map(str, command)), capture_output=True, text=True).stdout.strip()


def require(program: str, package: str) -> None:
    if not shutil.which(program) and not (
        sys.platform == "linux" and install_system_packages(package.split())
    ):
        sys.exit(f"This needs the program {program}, from: {package}.")


def stage() -> None:
    """The project as a wheel installs it, which PyInstaller can follow, and its icon."""
    from PySide6.QtCore import QSize
    from PySide6.QtGui import QImageReader

    for folder in (BUILD, BUNDLE, APP):
        shutil.rmtree(folder, ignore_errors=True)
    call(
        sys.executable,
        "-m",
        "build",
        "--wheel",
        "--no-isolation",
        "--outdir",
        BUILD,
        ROOT,
        stdout=subprocess.DEVNULL,
    )
    with zipfile.ZipFile(next(BUILD.glob("*.whl"))) as wheel:
        wheel.extractall(STAGE)
    icon = QImageReader(str(ROOT / "resources" / "icon.svg"))
    icon.setScaledSize(QSize(256, 256))
    icon.read().save(str(STAGE / "icon.png"))


def write_notices(folder: Path, system_libraries: list[str]) -> None:
    (folder / "THIRD-PARTY.txt").write_text(notices(system_libraries), "utf-8")
    shutil.copy(ROOT / "LICENSE", folder / "LICENSE.txt")


def bundle(every_processor: bool) -> None:
    stage()
    ship_kernels(STAGE, BUILD / "kernels", every_processor)
    if sys.platform == "darwin":
        write_notices(STAGE, [])
    if sys.platform == "linux":
        require("objdump", "binutils")
    arguments = [
        "--noconfirm",
        "--log-level",
        "WARN",
        "--distpath",
        DIST,
        "--workpath",
        BUILD / "frozen",
    ]
    call(
        sys.executable,
        "-m",
        "PyInstaller",
        *arguments,
        HERE / "studio.spec",
        cwd=STAGE,
        env=os.environ | {"METAPOP_STAGE": str(STAGE)},
    )
    copied = [
        f"*/{file.name}"
        for file in (BUNDLE / "_internal").glob("lib*.so*")
        if not file.is_symlink()
    ]
    owners = output("dpkg", "-S", *copied).splitlines() if shutil.which("dpkg") else []
    write_notices(BUNDLE, sorted({line.partition(":")[0] for line in owners}))


def self_test() -> None:
    program = (APP / "Contents" / "MacOS" if sys.platform == "darwin" else BUNDLE) / NAME
    screenless = sys.platform == "linux" and not os.environ.get("DISPLAY")
    if screenless:
        require("xvfb-run", "xvfb xauth")
    screen = ["xvfb-run", "-a"] if screenless else []
    with tempfile.TemporaryDirectory() as cache:
        call(*screen, program, "--self-test", cwd=DIST, env=os.environ | {"METAPOP_CACHE": cache})
        if compiled := [path.name for path in Path(cache).rglob("*.kernel")]:
            sys.exit(f"The bundle should have held these, but had to compile them: {compiled}")


def debian_package() -> Path:
    root, architecture = BUILD / "deb", output("dpkg", "--print-architecture")
    shutil.copytree(BUNDLE, root / "opt" / NAME, symlinks=True)
    for source, target in {
        HERE / f"{NAME}.desktop": f"applications/{NAME}.desktop",
        HERE / f"{NAME}.xml": f"mime/packages/{NAME}.xml",
        ROOT / "resources" / "icon.svg": f"icons/hicolor/scalable/apps/{NAME}.svg",
        ROOT / "LICENSE": f"doc/{NAME}/copyright",
    }.items():
        (root / "usr/share" / target).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(source, root / "usr/share" / target)
    for folder in ("usr/bin", "DEBIAN"):
        (root / folder).mkdir()
    for program in (NAME, "metapop"):
        (root / "usr/bin" / program).symlink_to(f"/opt/{NAME}/{program}")
    size = sum(file.lstat().st_size for file in root.rglob("*")) // 1024
    libraries = ", ".join(QT_LIBRARIES.values())
    control = CONTROL.format(
        name=NAME,
        version=VERSION,
        architecture=architecture,
        size=size,
        libc=platform.libc_ver()[1],
        libraries=libraries,
    )
    (root / "DEBIAN" / "control").write_text(control)
    call("chmod", "-R", "u=rwX,go=rX", root)
    package = DIST / f"{NAME}_{VERSION}_{architecture}.deb"
    call("dpkg-deb", "--root-owner-group", "-Zxz", "--build", root, package)
    return package


def portable_archive() -> Path:
    path = DIST / f"{NAME}-{VERSION}-linux-{platform.machine()}.tar.xz"
    call("tar", "--owner=0", "--group=0", "-I", "xz -T0", "-cf", path, "-C", DIST, NAME)
    return path


def windows_installer() -> Path:
    path, usual = (
        DIST / f"{NAME}-{VERSION}-setup.exe",
        Path(os.environ.get("PROGRAMFILES(X86)", ""), "NSIS", "makensis.exe"),
    )
    if not usual.exists():
        require("makensis", "nsis")
    settings = {"VERSION": VERSION, "BUNDLE": BUNDLE, "OUTPUT": path}
    call(
        usual if usual.exists() else "makensis",
        "-V2",
        "-WX",
        *(f"-D{key}={value}" for key, value in settings.items()),
        HERE / "windows.nsi",
    )
    return path


def disk_image() -> Path:
    path, folder = DIST / f"{NAME}-{VERSION}-macos-{platform.machine()}.dmg", BUILD / "dmg"
    shutil.copytree(APP, folder / APP.name, symlinks=True)
    for text in BUNDLE.glob("*.txt"):
        shutil.copy(text, folder)
    (folder / "Applications").symlink_to("/Applications")
    call(
        "hdiutil",
        "create",
        "-ov",
        "-volname",
        "Metapop Studio",
        "-format",
        "ULMO",
        "-srcfolder",
        folder,
        path,
    )
    return path


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bundle", action="store_true")
    parser.add_argument("--check", action="store_true")
    asked = parser.parse_args()
    bundle(every_processor=not asked.bundle)
    if asked.check:
        self_test()
    linux = [portable_archive, *[debian_package] * bool(shutil.which("dpkg-deb"))]
    for build in (
        []
        if asked.bundle
        else {"win32": [windows_installer], "darwin": [disk_image]}.get(sys.platform, linux)
    ):
        made = build()
        print(f"{made.relative_to(ROOT)}: {made.stat().st_size / 1e6:.0f} MB")
