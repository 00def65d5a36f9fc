"""Find the models and studies that come with the package."""

from pathlib import Path

from fitting.errors import InputError, shorten, suggest

PACKAGE = Path(__file__).parents[1]


def models() -> dict[str, Path]:
    """The file of each bundled model."""
    return {path.stem: path for path in sorted((PACKAGE / "model" / "published").glob("*.toml"))}


def studies() -> dict[str, Path]:
    """The file of each bundled study. A wheel holds `data/` inside the package."""
    data = PACKAGE / "data" if (PACKAGE / "data").is_dir() else PACKAGE.parent / "data"
    return {path.parent.name: path for path in sorted(data.glob("*/study.toml"))}


def locate(kind: str, name: str | Path, bundled: dict[str, Path], base: Path = Path()) -> Path:
    """The file for a bundled name, a path, or a folder that holds `<kind>.toml`."""
    if isinstance(name, str) and name in bundled:
        return bundled[name]
    path = base / name
    try:
        if path.is_dir():
            path /= f"{kind}.toml"
        if path.exists():
            return path
    except OSError:
        pass  # a name too long for a path is no file either
    hint = suggest(str(name), bundled)
    raise InputError(f"`{shorten(name, 200)}` is neither a file nor a bundled {kind}; {hint}")
