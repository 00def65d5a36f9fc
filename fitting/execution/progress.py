"""How long work tells its caller where it is, without printing."""

from collections.abc import Callable


class Update(str):
    """A line of text. Its `stage` is the part before a colon, such as `Sampling` or `Warning`."""

    done: int | None
    total: int | None  # of the steps of its stage, where they are counted
    lasting = False  # whether a user must still see it when the next one comes

    def __new__(cls, text: str, done: int | None = None, total: int | None = None) -> "Update":
        update = super().__new__(cls, text)
        update.done, update.total = done, total
        return update

    @property
    def stage(self) -> str:
        return self.partition(":")[0]


class Notice(Update):
    """A note or a warning, or a further line of one."""

    lasting = True


Progress = Callable[[Update], None]


def silent(_: Update) -> None:
    """Progress that nobody watches."""
