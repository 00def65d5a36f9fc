from collections.abc import Callable
from itertools import count
from pathlib import Path

import pytest

from fitting.loaders import DataSettings, Observations, Wanted, load_observations

COUNTS = tuple(Wanted(name, over="total", values="count") for name in ("food", "inhalant"))


@pytest.fixture(scope="session")
def write(tmp_path_factory: pytest.TempPathFactory) -> Callable[..., Path]:
    """Saves text or bytes as a new file. In text, " / " between rows stands for a line's end."""
    folder, numbers = tmp_path_factory.mktemp("data"), count()

    def save(content: str | bytes) -> Path:
        path = folder / f"data{next(numbers)}.csv"
        is_text = isinstance(content, str)
        path.write_bytes(content.replace(" / ", "\n").encode() if is_text else content)
        return path

    return save


@pytest.fixture(scope="session")
def load(write: Callable[..., Path]) -> Callable[..., Observations]:
    """Loads contents, paths or DataFrames; by default for counts of `food` and `inhalant`."""

    def run(*sources: object, wanted: object = COUNTS, **settings: object) -> Observations:
        files = [write(s) if isinstance(s, str | bytes) else s for s in sources]
        if isinstance(wanted, str):
            wanted = [series for series in COUNTS if series.name == wanted]
        return load_observations(files, wanted, DataSettings(**settings))

    return run
