"""`make wheel`: install the package as a user would, outside the checkout, and use it there.

The install is not pinned, so it takes the newest libraries. Name another Python with `--python`,
install the last commit from its git URL with `--git`, or take the oldest libraries that
pyproject.toml allows with `--oldest`. `--quick` runs only the first fit and the page.
"""

import argparse
import json
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
import time
import tomllib
import urllib.request
from io import BytesIO
from pathlib import Path

from werkzeug.datastructures import FileStorage
from werkzeug.test import encode_multipart

from fitting.files import bundled
from fitting.study.file import load_study
from validation.manual import slow_examples

PROJECT = Path(__file__).parent.parent
WORKBOOK = PROJECT / "tests" / "loaders" / "clinic_files" / "workbook.xlsx"


def commands() -> list[str]:
    """The fits of `make fit`, the manual's slow examples, then all else that is bundled."""
    lines = ["allerfit fit zimbabwe", "allerfit fit us-children", *slow_examples()]
    for study in bundled.studies():
        if f"allerfit fit {study}" not in lines:  # least squares cannot pool
            pooled = load_study(study).pooled
            lines.append(
                f"allerfit check {study}" if pooled else f"allerfit fit {study} --method lsq"
            )
    lines += [f"allerfit simulate {model} --until 10" for model in bundled.models()]
    lines += ["allerfit reproduce", "allerfit project reports/zimbabwe --horizon 5 --out nearer"]
    lines += ["allerfit fit --help", "allerfit list", "allerfit init mine", "allerfit check mine"]
    return list(dict.fromkeys(lines))


def _environment(scratch: Path) -> dict[str, str]:
    environment = {k: v for k, v in os.environ.items() if k != "PYTHONPATH"}
    return environment | {"ALLERFIT_CACHE": str(scratch / "cache")}


def run(scratch: Path, *command: object) -> None:
    """Run a program in the scratch folder, out of sight of the checkout. Stop if it fails."""
    words = list(map(str, command))
    done = subprocess.run(
        words, cwd=scratch, env=_environment(scratch), capture_output=True, text=True, check=False
    )
    if done.returncode:
        sys.exit(f"FAIL {shlex.join(words)}: status {done.returncode}\n{done.stdout}{done.stderr}")


def install(scratch: Path, python: str, from_git: bool, oldest: bool) -> Path:
    """Make a clean environment with the package in it, and return its folder of programs."""
    if from_git:
        source = f"git+{PROJECT.as_uri()}"
    else:
        run(scratch, sys.executable, "-m", "build", "--outdir", scratch, PROJECT)  # via the sdist
        source = str(next(scratch.glob("*.whl")))
    run(scratch, python, "-m", "venv", "venv")
    programs = scratch / "venv" / ("Scripts" if os.name == "nt" else "bin")
    project = tomllib.loads((PROJECT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    pins = [each.replace(">=", "==") for each in project["dependencies"]] if oldest else []
    run(scratch, programs / "pip", "install", source, *pins)
    return programs


def use_page(scratch: Path, programs: Path) -> None:
    """Add the workbook, fit it, and fetch what the answer's page offers."""
    command = [programs / "allerfit", "serve", "--no-browser", "--out", "served"]
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with subprocess.Popen(
        command, cwd=scratch, env=_environment(scratch), stdout=subprocess.PIPE, text=True
    ) as server:
        try:
            home = server.stdout.readline().strip().replace("?token=", "")
            boundary, body = encode_multipart(
                {"file": FileStorage(BytesIO(WORKBOOK.read_bytes()), "counts.xlsx")}
            )
            kind = {"Content-Type": f"multipart/form-data; boundary={boundary}"}
            draft = direct.open(urllib.request.Request(f"{home}/files", body, kind)).url
            answer = direct.open(f"{draft}/fit", b"").url
            while (news := json.load(direct.open(f"{answer}/progress")))["running"]:
                time.sleep(1)
            if not news.get("finished"):
                sys.exit(f"FAIL allerfit serve: {news}")
            for part in ("", "/saved/report.html", "/tables.xlsx", "/scenario?lever=mu&percent=50"):
                direct.open(answer + part).read()
        finally:
            server.kill()
    print("ok   allerfit serve", flush=True)


def snapshot(folder: Path) -> dict[Path, int]:
    return {path: path.stat().st_mtime_ns for path in folder.rglob("*") if path.is_file()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--python", default=sys.executable)
    for flag in ("--git", "--oldest", "--quick"):
        parser.add_argument(flag, action="store_true")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        scratch, lines = Path(name), commands()[: 1 if arguments.quick else None]
        programs = install(scratch, arguments.python, arguments.git, arguments.oldest)
        shutil.copy(WORKBOOK, scratch / "counts.xlsx")  # the user's file, in the manual

        before = snapshot(scratch / "venv")
        for line in lines:
            program, *words = shlex.split(line)
            started = time.monotonic()
            run(scratch, programs / program, *words)
            print(f"ok   {line}: {time.monotonic() - started:.0f} s", flush=True)
        use_page(scratch, programs)
        if changed := snapshot(scratch / "venv").items() ^ before.items():
            paths = "\n".join(sorted({str(path) for path, _ in changed}))
            sys.exit(f"FAIL files changed in the installation, which may be read-only:\n{paths}")
        print(f"wheel: {len(lines) + 2} passed, 0 failed")


if __name__ == "__main__":
    main()
