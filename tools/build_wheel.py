"""Build a wheel that carries the machine code of every kernel, for each tier of x86-64 CPUs.

Nothing that is compiled here is run, so any x86-64 machine can build every tier.
The code serves only the Python and numba versions that built it.
"""

import argparse
import os
import platform
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

from dikin.kernels.runtime.compilation.folders import IN_WHEEL
from dikin.kernels.runtime.compilation.targets import TIERS, Target, runnable_tier

ROOT = Path(__file__).resolve().parents[1]
CACHE = ROOT / "build" / "wheel-cache"  # so that the next build compiles only what has changed
MACHINE_CODE = Path("dikin/kernels/runtime/compilation", IN_WHEEL.name)
COMPILE = """
from dikin.kernels.runtime.precompile import compile_everything
print(*compile_everything(), sep="\\n")
"""


def python(*arguments: object, **options: object) -> str:
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True, **options).stdout


def compile_tier(unpacked: Path, tier: Target) -> list[str]:
    """Compile the unpacked wheel's own source, and return the paths of the files."""
    environment = {name: value for name, value in os.environ.items() if "NUMBA_" not in name}
    environment |= {
        "NUMBA_CPU_NAME": tier.cpu,
        "NUMBA_CPU_FEATURES": tier.features,
        "NUMBA_CACHE_DIR": str(CACHE),
        "PYTHONDONTWRITEBYTECODE": "1",
        "PYTHONPATH": str(unpacked),
    }
    return python("-c", COMPILE, cwd=unpacked, env=environment).splitlines()


def tag() -> str:
    interpreter = "cp{}{}".format(*sys.version_info)
    system = sysconfig.get_platform().replace("-", "_").replace(".", "_")
    # The machine code finds the C library's functions by name, and so needs no version of it.
    return f"{interpreter}-{interpreter}-{system.replace('linux', 'manylinux_2_17')}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--outdir", type=Path, default=ROOT / "dist")
    parser.add_argument("--own-tier", action="store_true", help="only the code for this CPU")
    given = parser.parse_args()
    outdir = given.outdir
    tiers = [tier for tier in TIERS if tier == runnable_tier() or not given.own_tier]
    if platform.machine().lower() not in ("x86_64", "amd64"):
        sys.exit("Only x86-64 has tiers. For this machine, `python -m build` makes a plain wheel.")
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        python("-m", "build", "--outdir", scratch, ROOT)
        python("-m", "wheel", "unpack", "--dest", scratch / "unpacked", *scratch.glob("*.whl"))
        (unpacked,) = (scratch / "unpacked").iterdir()
        paths = [path for tier in tiers for path in compile_tier(unpacked, tier)]
        (unpacked / MACHINE_CODE).mkdir()
        for path in paths:
            shutil.copy(path, unpacked / MACHINE_CODE)
        (metadata,) = unpacked.glob("*.dist-info/WHEEL")
        text = metadata.read_text().replace("Root-Is-Purelib: true", "Root-Is-Purelib: false")
        metadata.write_text(text.replace("py3-none-any", tag()))
        outdir.mkdir(parents=True, exist_ok=True)
        print(python("-m", "wheel", "pack", "--dest-dir", outdir, unpacked), end="")


if __name__ == "__main__":
    main()
