"""What a first fit spends on compiling, beside release 1.0."""

import json
import subprocess
import tarfile
import tempfile
from collections.abc import Iterator
from pathlib import Path
from statistics import median

from benchmarks import processes

RELEASE, REPEATS = "71ab44a", 3


def measure() -> Iterator[dict]:
    """The two take turns to fit `zimbabwe`, each time with an empty cache."""
    with tempfile.TemporaryDirectory() as folder:
        old, archive = Path(folder, "old"), Path(folder, "old.tar")
        subprocess.run(["git", "archive", "--output", archive, RELEASE], check=True)
        with tarfile.open(archive) as files:
            files.extractall(old, filter="data")
        seconds: dict[str, list[float]] = {"release 1.0": [], "this one": []}
        for _ in range(REPEATS):
            for name, source in zip(seconds, (old, Path.cwd()), strict=True):
                scratch = tempfile.mkdtemp(dir=folder)
                places = {
                    "PYTHONPATH": str(source),
                    "PYTHONSAFEPATH": "1",
                    "ALLERFIT_CACHE": scratch,
                }
                processes.run(
                    "fitting", "fit", "zimbabwe", "--out", out := Path(scratch, "out"), **places
                )
                seconds[name].append(
                    json.loads((out / "summary.json").read_text())["seconds"]["compile"]
                )
    for name, own in seconds.items():
        yield {
            "version": name,
            "seconds": median(own),
            "ratio": median(own) / median(seconds["release 1.0"]),
        }
