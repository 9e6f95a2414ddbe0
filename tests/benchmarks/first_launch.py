"""How soon a freshly installed .deb shows a result, in an account that has never run it.

It needs root, a display and the package in dist. It installs the package, makes an account for each
launch, and removes them all again.
"""

import os
import pwd
import shutil
import subprocess
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import llvmlite.binding as llvm

NAME, ACCOUNT = "metapop-studio", "metapop-newcomer"
KINDS = {
    "Identical patches": "persistence",
    "In continuous time": "levins",
    "Infinitely many, branching": "branching",
    "Infinitely many, with a mainland": "mainland-band",
    "A landscape": "ponds",
    "A landscape in continuous time": "ring",
    "A landscape's exact chain": "ten-patches",
    "A dense landscape": "dense",
}


def quietly(*command):
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)


@contextmanager
def new_account():
    with tempfile.TemporaryDirectory() as home:
        quietly("useradd", "--no-create-home", "--home-dir", home, ACCOUNT)
        try:
            shutil.chown(home, ACCOUNT)
            yield Path(home)
        finally:
            quietly("userdel", ACCOUNT)


def launch(home, folder, example, **variables):
    """The seconds to each stage, and how many kernels were compiled."""
    account, screen = pwd.getpwnam(ACCOUNT), {"DISPLAY": os.environ["DISPLAY"]}
    if os.environ.get("XAUTHORITY"):
        shutil.chown(shutil.copy(os.environ["XAUTHORITY"], home / ".Xauthority"), ACCOUNT)
    (home / folder).mkdir()
    before, start = set(home.rglob("*.kernel")), time.perf_counter()
    with subprocess.Popen(
        [f"/usr/bin/{NAME}", "--report-launch", f"example:{example}"],
        cwd=home / folder,
        env={"HOME": str(home), "PATH": "/usr/bin", "LANG": "C.UTF-8", **screen, **variables},
        user=account.pw_uid,
        group=account.pw_gid,
        extra_groups=[],
        stdout=subprocess.PIPE,
        text=True,
    ) as program:
        times = {line.strip(): time.perf_counter() - start for line in program.stdout}
    if program.returncode or "every result" not in times:
        raise RuntimeError(f"{example} gave no result, and exited with {program.returncode}.")
    compiled = len(set(home.rglob("*.kernel")) - before)
    stages = ", ".join(f"{stage} {seconds:.2f} s" for stage, seconds in times.items())
    return f"{stages}; {compiled} compiled"


def measure():
    for kind, example in KINDS.items():
        with new_account() as home:
            print(f"{kind}: {launch(home, 'first', example)}", flush=True)
            print(f"  from a second folder: {launch(home, 'second', example)}", flush=True)
    # No shipped kernel is for this very processor, so asking for it makes the program compile.
    unshipped = {"NUMBA_CPU_NAME": llvm.get_host_cpu_name()}
    for example in ("persistence", "ponds"):
        with new_account() as home:
            first, second = (launch(home, name, example, **unshipped) for name in ("one", "two"))
        print(f"Baseline, {example} without shipped kernels: {first}")
        print(f"  from a second folder: {second}", flush=True)


def main(field_data):
    packages = list((Path(__file__).parents[2] / "dist").glob(f"{NAME}_*.deb"))
    if (
        os.geteuid()
        or not packages
        or not os.environ.get("DISPLAY")
        or shutil.which(NAME, path="/usr/bin")
    ):
        print("Left out: it needs root, a display, the .deb in dist, and no copy installed.")
        return
    package = max(packages, key=lambda path: path.stat().st_mtime)
    print(f"{package.name}, built {time.ctime(package.stat().st_mtime)}")
    try:
        quietly("dpkg", "--install", package)
        measure()
    finally:
        quietly("dpkg", "--purge", NAME)
