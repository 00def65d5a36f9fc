"""Bytes -> text."""

import codecs
import re
from contextlib import suppress

from fitting.errors import InputError
from fitting.loaders.findings import Findings
from fitting.messages import Message

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
SAMPLE_BYTES = 100_000
STRAY = re.compile("[\udc80-\udcff]")  # bytes that are not UTF-8, under "surrogateescape"


def decode(raw: bytes, encoding: str | None, findings: Findings) -> str:
    """The text of a file, without a byte-order mark. A mark overrules `encoding`."""
    marked = next((name for mark, name in MARKS if raw.startswith(mark)), None)
    name = marked or encoding or _unmarked_utf16(raw[:SAMPLE_BYTES])
    try:
        text = raw.decode(name) if name else _undeclared(raw, findings)
    except LookupError:
        raise InputError(Message("encoding_unknown", encoding=name)) from None
    except ValueError:
        raise InputError(Message("encoding_wrong", encoding=name or "UTF-8")) from None
    text = text.lstrip("\ufeff").rstrip("\0\x1a")
    if "\0" in text:
        raise InputError(Message("not_text"))
    return text


def _unmarked_utf16(head: bytes) -> str | None:
    if head.rstrip(b"\0").count(0) <= len(head) / 5:
        return None
    return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"


def _undeclared(raw: bytes, findings: Findings) -> str:
    with suppress(UnicodeDecodeError):
        return raw.decode("utf-8")
    valid = raw.decode("utf-8", "ignore")
    if len(valid) - len(valid.encode("ascii", "ignore")) > 2 * (len(raw) - len(valid.encode())):
        # Mostly UTF-8, with a few letters pasted in from a Windows file.
        mixed = raw.decode("utf-8", "surrogateescape")
        return STRAY.sub(lambda c: bytes([ord(c[0]) - 0xDC00]).decode("cp1252", "replace"), mixed)
    # Detectors guess badly from a few accents among digits, so they are asked only about
    # other alphabets, which show as whole words of high bytes.
    # The sample is of whole lines, so that it does not end inside a character.
    end = re.compile(rb"[\r\n]|\Z").search(raw, SAMPLE_BYTES)
    head = raw[: end.start()] if end else raw
    if re.search(rb"[\x80-\xff]{4}", head):
        from charset_normalizer import from_bytes

        if best := from_bytes(head).best():
            findings.note(Message("encoding_guessed", encoding=best.encoding))
            return raw.decode(best.encoding)
    return raw.decode("latin-1" if re.search(rb"[\x81\x8d\x8f\x90\x9d]", raw) else "cp1252")
