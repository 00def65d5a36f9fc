"""What a parameter, a state or a series is called, once there may be several of one name."""

from dataclasses import dataclass

CONDITION = "condition"  # the dimension of an index, and the column of a table


@dataclass(frozen=True)
class Key:
    """A name as the user wrote it, and its index: a label in each dimension that it varies in."""

    name: str
    index: tuple[tuple[str, str], ...] = ()

    def under(self, condition: str) -> "Key":
        """The same quantity in one condition. The condition "" stands for all."""
        return Key(self.name, (*self.index, (CONDITION, condition))) if condition else self

    @property
    def condition(self) -> str:
        return dict(self.index).get(CONDITION, "")

    @property
    def as_state(self) -> "Key":
        """For a state whose own name a series has taken."""
        return Key(f"{self.name} (state)", self.index)

    def __str__(self) -> str:
        """`S_0[low]`, as outputs show it. Nothing reads a key back from this text.

        A name in a saved file of draws may hold no slash, so that gets a look-alike.
        """
        labels = ", ".join(label.replace("/", "∕") for _, label in self.index)
        return f"{self.name}[{labels}]" if self.index else self.name
