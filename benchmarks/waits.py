"""What a user waits for, from the command line."""

import json
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks import processes
from fitting.files import bundled


def measure() -> Iterator[dict]:
    """The cache starts empty. `ratio` is to a fresh fit of `zimbabwe` once it is warm."""
    with tempfile.TemporaryDirectory() as folder:
        counts = bundled.studies()["zimbabwe"].with_name("simulated-counts.csv").read_text()
        earlier, out = Path(folder, "earlier.csv"), Path(folder, "out")
        earlier.write_text("\n".join(counts.splitlines()[:-1]))
        commands = {
            "fit zimbabwe, empty cache": ("fit", "zimbabwe", "--out", out / "1"),
            "then fit us-children": ("fit", "us-children", "--out", out / "2"),
            "fit zimbabwe": ("fit", "zimbabwe", "--out", out / "3"),
            "fit us-children": ("fit", "us-children", "--out", out / "4"),
            "fit zimbabwe, less a year": ("fit", "zimbabwe", "--data", earlier, "--out", out / "5"),
            "refit with that year": ("fit", "zimbabwe", "--out", out / "5"),
            "check zimbabwe": ("check", "zimbabwe"),
            "--help": ("--help",),
        }
        records = []
        for name, arguments in commands.items():
            seconds, peak = processes.run("fitting", *arguments, ALLERFIT_CACHE=folder)
            records.append({"command": name, "seconds": seconds, "peak_mb": peak})
            if "--out" in arguments:
                summary = json.loads((arguments[-1] / "summary.json").read_text())
                records[-1] |= {"status": summary["status"], **summary["seconds"]}
    for record in records:
        yield record | {"ratio": record["seconds"] / records[2]["seconds"]}
