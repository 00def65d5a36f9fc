"""`make wheel`: install the package as a user would, outside the checkout, and use it there.

Name another Python with `--python`, and install from the git URL instead with `--git`.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from fitting import bundled

PROJECT = Path(__file__).parent.parent


def snapshot(folder: Path) -> dict[Path, int]:
    return {path: path.stat().st_mtime_ns for path in folder.rglob("*") if path.is_file()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--python", default=sys.executable)
    parser.add_argument("--git", action="store_true")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        environment = {k: v for k, v in os.environ.items() if k != "PYTHONPATH"}
        environment["ALLERFIT_CACHE"] = str(scratch / "cache")

        def run(*command: object) -> None:
            words = list(map(str, command))
            done = subprocess.run(
                words, cwd=scratch, env=environment, capture_output=True, text=True, check=False
            )
            if done.returncode:
                sys.exit(f"FAIL {' '.join(words)}\n{done.stdout}{done.stderr}")

        if arguments.git:
            source = f"git+{PROJECT.as_uri()}"
        else:
            run(sys.executable, "-m", "build", "--outdir", scratch, PROJECT)  # by way of the sdist
            source = str(next(scratch.glob("*.whl")))
        run(arguments.python, "-m", "venv", "venv")
        programs = scratch / "venv" / ("Scripts" if os.name == "nt" else "bin")
        run(programs / "pip", "install", source)

        before = snapshot(scratch / "venv")
        commands = [("fit", "zimbabwe"), ("reproduce", "asih2023"), ("init", "mine")]
        commands += [("check", study) for study in bundled.studies()]
        commands += [("simulate", model, "--until", 10) for model in bundled.models()]
        for command in commands:
            run(programs / "allerfit", *command)
        if snapshot(scratch / "venv") != before:
            sys.exit("FAIL the package wrote into its own folder, which may be read-only")
        print(f"wheel: {len(commands) + 1} passed, 0 failed")


if __name__ == "__main__":
    main()
