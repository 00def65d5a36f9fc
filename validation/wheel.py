"""`make wheel`: install the package as a user would, outside the checkout, and use it there.

The install is not pinned, so it takes the newest libraries. Name another Python with `--python`,
and install the last commit from its git URL instead with `--git`.
"""

import argparse
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from fitting.files import bundled
from validation.manual import slow_examples

PROJECT = Path(__file__).parent.parent
WORKBOOK = PROJECT / "tests" / "loaders" / "clinic_files" / "workbook.xlsx"


def commands() -> list[str]:
    """The fits of `make fit`, the manual's slow examples, then all else that is bundled."""
    lines = ["allerfit fit zimbabwe", "allerfit fit us-children", *slow_examples()]
    unfitted = [study for study in bundled.studies() if f"allerfit fit {study}" not in lines]
    lines += [f"allerfit fit {study} --method lsq" for study in unfitted]
    lines += [f"allerfit simulate {model} --until 10" for model in bundled.models()]
    lines += ["allerfit reproduce", "allerfit project reports/zimbabwe --horizon 5 --out nearer"]
    lines += ["allerfit list", "allerfit init mine", "allerfit check mine"]
    return list(dict.fromkeys(lines))


def run(scratch: Path, *command: object) -> None:
    """Run a program in the scratch folder, out of sight of the checkout. Stop if it fails."""
    environment = {k: v for k, v in os.environ.items() if k != "PYTHONPATH"}
    environment["ALLERFIT_CACHE"] = str(scratch / "cache")
    words = list(map(str, command))
    done = subprocess.run(
        words, cwd=scratch, env=environment, capture_output=True, text=True, check=False
    )
    if done.returncode:
        sys.exit(f"FAIL {shlex.join(words)}: status {done.returncode}\n{done.stdout}{done.stderr}")


def install(scratch: Path, python: str, from_git: bool) -> Path:
    """Make a clean environment with the package in it, and return its folder of programs."""
    if from_git:
        source = f"git+{PROJECT.as_uri()}"
    else:
        run(scratch, sys.executable, "-m", "build", "--outdir", scratch, PROJECT)  # via the sdist
        source = str(next(scratch.glob("*.whl")))
    run(scratch, python, "-m", "venv", "venv")
    programs = scratch / "venv" / ("Scripts" if os.name == "nt" else "bin")
    run(scratch, programs / "pip", "install", source)
    return programs


def snapshot(folder: Path) -> dict[Path, int]:
    return {path: path.stat().st_mtime_ns for path in folder.rglob("*") if path.is_file()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--python", default=sys.executable)
    parser.add_argument("--git", action="store_true")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        scratch, lines = Path(name), commands()
        programs = install(scratch, arguments.python, arguments.git)
        shutil.copy(WORKBOOK, scratch / "counts.xlsx")  # the user's file, in the manual

        before = snapshot(scratch / "venv")
        for line in lines:
            program, *words = shlex.split(line)
            started = time.monotonic()
            run(scratch, programs / program, *words)
            print(f"ok   {line}: {time.monotonic() - started:.0f} s", flush=True)
        if changed := snapshot(scratch / "venv").items() ^ before.items():
            paths = "\n".join(sorted({str(path) for path, _ in changed}))
            sys.exit(f"FAIL files changed in the installation, which may be read-only:\n{paths}")
        print(f"wheel: {len(lines) + 1} passed, 0 failed")


if __name__ == "__main__":
    main()
