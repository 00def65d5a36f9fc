"""What travels to a worker and back, as plain data: its libraries may be of other versions."""

import json
import shutil
from dataclasses import asdict
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np

from fitting.inference.sampling.chain import Posterior
from fitting.inference.sampling.convergence import Diagnostics
from fitting.summary.estimates import Sampling

ARRAYS = ("draws", "log_density", "mode")


def pack_posterior(posterior: Posterior, **more: Any) -> bytes:
    """With `more` that JSON can hold."""
    rest = {
        "diagnostics": [asdict(each) for each in posterior.diagnostics],
        "shortfalls": posterior.shortfalls,
        "record": posterior.record.to_json(),
        "more": more,
    }
    arrays = {name: getattr(posterior, name) for name in ARRAYS}
    np.savez_compressed(file := BytesIO(), rest=np.array(json.dumps(rest).encode()), **arrays)
    return file.getvalue()


def unpack_posterior(content: bytes) -> tuple[Posterior, dict[str, Any]]:
    with np.load(BytesIO(content), allow_pickle=False) as file:
        rest = json.loads(file["rest"].item())
        return Posterior(
            **{name: file[name] for name in ARRAYS},
            diagnostics=tuple(Diagnostics(**each) for each in rest["diagnostics"]),
            shortfalls=tuple(rest["shortfalls"]),
            record=Sampling.of(rest["record"]),
        ), rest["more"]


def pack_folder(folder: Path) -> dict[str, bytes]:
    """The files of one run, without its history."""
    patterns = ("[!.]*", "inputs/*", "figures/*")
    paths = (path for pattern in patterns for path in folder.glob(pattern) if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


def unpack_folder(files: dict[str, bytes], folder: Path) -> Path:
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    return folder


def unpack_whole(files: dict[str, bytes], folder: Path) -> Path:
    """In place of what the folder held. A kill leaves all of the files there, or none."""
    for path in (folder, partial := folder.with_suffix(".partial")):
        shutil.rmtree(path, ignore_errors=True)
    return unpack_folder(files, partial).rename(folder)
