"""What the parts of a summary share. docs/reference.md says what each key means."""

from collections.abc import Mapping
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from fitting.files.plain_files import plain

Number = float | None  # None if it does not exist, is infinite, or needs draws that the run lacks
NEED_DRAWS = (
    *("q2.5", "q97.5", "probability_higher", "probability_of_benefit"),
    *("probability_stable", "probability_R0_above_1"),
)


class Record(BaseModel):
    """A field with a default may be absent from the file. Keys of later releases are kept."""

    model_config = ConfigDict(
        frozen=True, extra="allow", populate_by_name=True, protected_namespaces=(), defer_build=True
    )

    @model_validator(mode="before")
    @classmethod
    def _plain(cls, fields: Any) -> Any:
        return plain(fields)

    @classmethod
    def of(cls, keys: Mapping[Any, Any] | None = None, /, **fields: Any) -> Self:
        """From `keys` as the file has them, and `fields` by name. numpy's values will do."""
        assert fields.keys() <= cls.model_fields.keys(), fields.keys() - cls.model_fields.keys()
        return cls.model_validate({**(keys or {}), **fields})

    def to_json(self) -> dict[str, Any]:
        return self.model_dump(by_alias=True, exclude_unset=True)

    def updated(self, **fields: Any) -> Self:
        return self.of(self.to_json(), **fields)

    def without_uncertainty(self) -> Self:
        """With its intervals and probabilities blank, since one curve has neither."""

        def blanked(value: Any) -> Any:
            if not isinstance(value, dict):
                return value
            return {key: None if key in NEED_DRAWS else blanked(x) for key, x in value.items()}

        return self.of(blanked(self.to_json()))


class Period(Record):
    start: float
    end: float


class Interval(Record):
    """A median with its 95% interval."""

    low: Number = Field(None, alias="q2.5")
    median: Number = Field(None, alias="q50")
    high: Number = Field(None, alias="q97.5")


class Band(Interval, Period):
    """The interval of one period."""
