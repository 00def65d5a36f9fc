"""Read a TOML file, and aggregate all of its faults before any is raised."""

import os
import re
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from json import detect_encoding
from pathlib import Path
from typing import Any, TypeVar

import tomli_w
from pydantic import BaseModel, ConfigDict, ValidationError

from fitting.errors import InputError, shorten, suggest
from fitting.messages import Message

MAX_BYTES = 1_000_000
MAX_FAULTS = 200
UNQUOTED = ("float_type", "int_type", "bool_type")  # pydantic's names for these faults
# tomllib needs quadratic memory for a key with very many dots.
ENDLESS_KEY = re.compile(r"""(?:\.[ \t]*+[\w"'-]++[ \t]*+){100}""")
# Whole words of high bytes are another alphabet; the pair is an accented letter in UTF-8.
NOT_WESTERN = re.compile(rb"[\x80-\xff]{4}|[\xc2\xc3][\x80-\xbf]")

Schema = TypeVar("Schema", bound=BaseModel)


class Table(BaseModel):
    """A TOML table in which an unknown key or a value of another type is an error."""

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)


def read_start(path: Path, size: int) -> bytes:
    """The first `size` bytes of a user's file."""
    try:
        with path.open("rb") as file:
            return file.read(size)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{shorten(path, 200)}: cannot be read: {reason}") from None


def read_text(path: Path) -> str:
    """The text of a TOML file as any editor saves it, with plain line ends."""
    return decoded(read_start(path, MAX_BYTES + 1), str(path))


def decoded(raw: bytes, path: str) -> str:
    if len(raw) > MAX_BYTES:
        raise InputError(f"{path}: is larger than the limit of 1 MB for a TOML file")
    try:
        text = raw.decode(detect_encoding(raw))  # UTF-8, 16 or 32, with or without a mark
    except UnicodeDecodeError as error:
        if NOT_WESTERN.search(raw):
            line = raw.count(b"\n", 0, error.start) + 1
            raise InputError(f"{path}: line {line} is not UTF-8; save the file as UTF-8") from None
        text = raw.decode("cp1252", errors="replace")  # what Windows editors call ANSI
    return re.sub(r"\r\n?", "\n", text)


def parse_toml(text: str, origin: str) -> dict[str, Any]:
    """The document in `text`; a syntax error quotes the line."""
    try:
        if ENDLESS_KEY.search(text):
            raise RecursionError
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{origin}: tables or lists are nested too deeply") from None
    except ValueError as error:
        at = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(at[1]) - 1].strip(" \t") if at else ""
        quoted = f": {shorten(line)}{_remedy(line)}" if line else ""
        raise InputError(f"{origin}: not valid TOML: {shorten(error, 200)}{quoted}") from None


def as_toml(document: Mapping[str, Any], origin: str) -> str:
    """A dict as a file would hold it. Paths and NumPy's values will do, and None is left out."""

    def written(value: Any) -> Any:
        if isinstance(value, Mapping):
            return {key: written(item) for key, item in value.items() if item is not None}
        value = value.tolist() if hasattr(value, "tolist") else value
        if isinstance(value, list | tuple):
            return list(map(written, value))
        return os.fspath(value) if isinstance(value, os.PathLike) else value

    try:
        return tomli_w.dumps(written(document))
    except (TypeError, ValueError, RecursionError) as error:
        raise InputError(f"{origin}: holds what TOML cannot: {shorten(error, 200)}") from None


def _remedy(line: str) -> str:
    """For what goes wrong when a line is pasted from a page or a document, or typed as prose."""
    bare = re.sub(r'"[^"]*"|#.*', "", line)
    if re.search("[“”‘’]", bare):
        return '; use straight quotes (")'
    if unseen := [c for c in bare if not c.isprintable() and c != "\t"]:
        return f"; it holds the invisible character U+{ord(unseen[0]):04X}, so type the line again"
    if line.startswith("```"):
        return "; delete the lines of backticks around the text"
    if re.search(r'"[^"]*\\', line):
        return "; write a path with / in place of each backslash"
    if re.search(r"= *-?\d+,\d+ *($|[,}])", bare):
        return "; write a number with a decimal point and no commas"
    if not bare.partition("=")[0].isascii():
        return "; put a key with letters outside A to Z in quotes"
    return ""


@dataclass
class Faults:
    """The faults found so far in one file."""

    origin: str
    found: list[str] = field(default_factory=list)

    def add(self, key: str, message: str) -> None:
        self.found.append(Message.of(message).within("at_key", file=self.origin, key=key))
        if len(self.found) >= MAX_FAULTS:
            self.raise_any()

    @contextmanager
    def at(self, key: str) -> Iterator[None]:
        """Record an `InputError` from the block as a fault of `key`, and go on."""
        try:
            yield
        except InputError as error:
            for message in error.faults:
                self.add(key, message)

    def validate(self, schema: type[Schema], raw: object, key: str = "") -> Schema | None:
        """`raw` as a `schema`. Faulty keys are recorded and left out, so that checks can go on."""
        if not isinstance(raw, dict):
            self.add(key, f"{shorten(repr(raw))} should be a table")
            return None
        try:
            return schema.model_validate(raw)
        except ValidationError as error:
            details = error.errors()
        reported = {detail["loc"][0]: detail for detail in reversed(details)}
        for name, detail in reversed(reported.items()):
            self.add(f"{key}.{name}" if key else str(name), _explain(detail, schema))
        try:
            return schema.model_validate({k: v for k, v in raw.items() if k not in reported})
        except ValidationError:
            return None

    def raise_any(self) -> None:
        if self.found:
            raise InputError(*self.found)


def _explain(detail: Mapping[str, Any], schema: type[BaseModel]) -> str:
    if detail["type"] == "extra_forbidden":
        keys = [info.alias or name for name, info in schema.model_fields.items()]
        return f"unknown key; {suggest(str(detail['loc'][0]), keys)}"
    if detail["type"] == "missing":
        return Message("key_missing")
    value = shorten(repr(detail["input"]))
    if detail["type"] == "literal_error":
        choices = re.findall(r"'(.*?)'", detail["ctx"]["expected"])
        return f"{value} is not known; {suggest(str(detail['input']), choices)}"
    reason = detail["msg"].removeprefix("Input ").removeprefix("Value error, ")
    reason = reason.replace("dictionary", "table").replace("a valid ", "a ")
    is_quoted = isinstance(detail["input"], str) and detail["type"] in UNQUOTED
    return f"{value} {reason}{', written without quotes' if is_quoted else ''}"
