"""A message: a `str` in the terminal's wording, which keeps the data that it was made from."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from fitting.messages.catalogue import catalogue, fill

Arguments = dict[str, Any]  # in JSON's types, or messages
Frame = tuple[str, Arguments]  # the code of words around a message, such as the name of its file


class Setting(NamedTuple):
    """A key of the study that could mend a fault."""

    path: tuple[str, ...]  # such as ("data", "weeks")
    values: list[Any]  # those worth offering; empty if the user must find one

    @property
    def keys(self) -> set[str]:
        """Its own key, and those of any table that it offers, which are to be set together."""
        return {self.path[-1]}.union(*(each for each in self.values if isinstance(each, dict)))


class Remedy(NamedTuple):
    text: str
    page: str
    settings: list[Setting]  # any one of them may do


class Message(str):
    """See this package's docstring for how to add one."""

    code: str
    arguments: Arguments
    frames: tuple[Frame, ...]  # innermost first

    def __new__(cls, code: str, /, **arguments: Any) -> "Message":
        return _made(code, {name: _plain(value) for name, value in arguments.items()}, ())

    def __reduce__(self) -> tuple[Any, ...]:
        return _made, (self.code, self.arguments, self.frames)

    @staticmethod
    def of(text: str) -> "Message":
        """The message itself, or one that says a text which has no code."""
        return text if isinstance(text, Message) else Message("uncoded", text=text)

    def within(self, code: str, /, **arguments: Any) -> "Message":
        """The same message inside further words, whose entry has `{message}` for it."""
        around = _plain(arguments)
        text = fill(catalogue()[code].text, message=self, **around)
        return _made(self.code, self.arguments, (*self.frames, (code, around)), text)

    def updated(self, **arguments: Any) -> "Message":
        """The same message, with other values for some of its arguments."""
        return _made(self.code, self.arguments | _plain(arguments), self.frames)

    def at(self, place: str) -> "Message":
        """After the name of the file, group or option that it is about."""
        return self.within("at_place", place=place)

    @property
    def file(self) -> str:
        """The study or model file that it is about, if that is known."""
        return dict(self.frames).get("at_key", {}).get("file", "")

    @property
    def key(self) -> str:
        return dict(self.frames).get("at_key", {}).get("key", "")

    @property
    def kind(self) -> tuple[str, ...]:
        """What messages share if they differ only in their places, names and numbers."""
        if self.code == "uncoded":
            return (self.arguments["text"],)
        inner = [value for value in self.arguments.values() if isinstance(value, Message)]
        return (self.code, *(code for message in inner for code in message.kind))

    @property
    def finding(self) -> str:
        """What is wrong, without the place or the remedy."""
        return fill(catalogue()[self.code].text, **self.arguments)

    @property
    def remedy(self) -> Remedy:
        """Its texts are empty if there is none."""
        entry, given = catalogue()[self.code], self.arguments
        settings = [
            Setting(tuple(_filled(key.split("."), given)), _filled(values, given))
            for key, values in entry.settings.items()
        ]
        text, page = fill(entry.remedy, **given), fill(entry.page or entry.remedy, **given)
        return Remedy(text, page, settings)

    @property
    def on_page(self) -> str:
        """All of it, as the page words it."""
        return _worded(self.code, self.arguments, self.frames, on_page=True)

    def to_json(self) -> dict[str, Any]:
        parts = [(self.code, self.arguments), *self.frames]
        return {"parts": [(code, {k: _encoded(x) for k, x in of.items()}) for code, of in parts]}

    @staticmethod
    def from_json(saved: Mapping[str, Any]) -> "Message":
        (code, arguments), *frames = [
            (code, {k: _decoded(x) for k, x in of.items()}) for code, of in saved["parts"]
        ]
        return _made(code, arguments, tuple(frames))


def _made(code: str, arguments: Arguments, frames: tuple[Frame, ...], text: str = "") -> Message:
    message = str.__new__(Message, text or _worded(code, arguments, frames, on_page=False))
    message.code, message.arguments, message.frames = code, arguments, frames
    return message


def _worded(code: str, arguments: Arguments, frames: tuple[Frame, ...], on_page: bool) -> str:
    entry = catalogue()[code]
    whole = entry.text
    if remedy := (on_page and entry.page) or entry.remedy:
        whole += f" {remedy}" if whole.endswith(".") else f"; {remedy}"
    text = fill(whole, **arguments)
    for frame, around in frames:
        text = fill(catalogue()[frame].text, message=text, **around)
    return text


def _filled(value: Any, arguments: Arguments) -> Any:
    """With each "{name}" replaced by that argument, whatever its type."""
    if isinstance(value, list):
        return [_filled(item, arguments) for item in value]
    return arguments[value[1:-1]] if isinstance(value, str) and value[:1] == "{" else value


def _plain(value: Any) -> Any:
    """In JSON's types. NumPy's values and any collection will do, and the rest becomes text."""
    value = value.tolist() if hasattr(value, "tolist") else value
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    return list(map(_plain, value)) if isinstance(value, Iterable) else str(value)


def _encoded(value: Any) -> dict[str, Any]:
    return value.to_json() if isinstance(value, Message) else {"value": value}


def _decoded(saved: Mapping[str, Any]) -> Any:
    return saved["value"] if "value" in saved else Message.from_json(saved)
