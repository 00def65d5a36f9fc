"""Files that were added and not yet fitted. They are held in memory alone, and not for long."""

import secrets
import threading
from collections.abc import Mapping
from dataclasses import dataclass, field

from fitting.errors import InputError, shorten
from fitting.loaders import Upload
from fitting.loaders.survey import survey
from fitting.messages import Message
from fitting.page import menus, uploads
from fitting.page.menus import Menu
from fitting.page.uploads import Document
from fitting.workflows.check import Checked, read

MAX_DRAFTS, KEPT_SECONDS = 8, 1800
ALONE = "this file alone, which has all the years"


@dataclass
class Reading:
    """What a draft amounts to under some choices."""

    menus: list[Menu] = field(default_factory=list)
    document: Document = field(default_factory=dict)
    files: list[Upload] = field(default_factory=list)
    checked: Checked | None = None
    faults: tuple[str, ...] = ()

    @property
    def doubted(self) -> set[str]:
        """The keys of the study that would mend a fault, or settle a warning."""
        told = map(Message.of, self.checked.warnings if self.checked else self.faults)
        return {key for message in told for each in message.remedy.settings for key in each.keys}


@dataclass
class Draft:
    files: list[Upload]
    run: str = ""  # that they are new data for, with
    study: Document | None = None  # its study, and
    earlier: Upload | None = None  # its tidy observations
    people: Upload | None = None  # its population, unless a file of that name is added
    chosen: dict[str, str] = field(default_factory=dict)

    def read(self, chosen: Mapping[str, str]) -> Reading:
        reading, self.chosen = Reading(), dict(chosen)
        try:
            self._read(reading)
        except InputError as error:
            reading.faults = error.faults
        return reading

    def _read(self, reading: Reading) -> None:
        """Each step adds its menus first, so that a fault leaves the means to mend it."""
        document, files = self.study, self.files
        if document is None:
            studies = uploads.offered(files)
            titles = {f"{x.get('title', 'Your study')} ({name})": x for name, x in studies.items()}
            options: dict[str, menus.Keys] = {title: {} for title in titles}
            reading.menus.append(Menu("study", "Study", options, default=""))
            document = titles.get(self.chosen.get("study", ""), next(iter(titles.values())))
        if self.earlier:
            reading.menus.append(Menu("use", "Use", {ALONE: {}}, default="the earlier data too"))
            files = files if self.chosen.get("use") == ALONE else [self.earlier, *files]
        if self.people and self.people.name not in [file.name for file in files]:
            files = [*files, self.people]
        study, data = uploads.opened(document, files)
        wanted = [series.wanted for series in study.series]
        given = {
            key: self.chosen[key] for key in ("sheet", "encoding", "layout") if self.chosen.get(key)
        }
        found = survey(data[-1], wanted, study.data.model_copy(update=given))
        reading.menus += [*menus.conventions(found), *menus.of_table(study, found)]
        reading.document, reading.files = menus.applied(document, reading.menus, self.chosen), files
        if self.study is None and not any(map(uploads.is_toml, files)):
            reading.document["title"] += f": {_subject(reading.document, data[-1])}"
        reading.checked = read(*uploads.opened(reading.document, files))


def _subject(document: Document, file: Upload) -> str:
    """What tells this run from others of the same study."""
    data = document["data"]
    picked = [*data.get("where", {}).values(), *data.get("columns", {}).values()]
    names = ", ".join(x for x in picked if isinstance(x, str))
    return shorten(names or file.name.rpartition(".")[0] or file.name, 100)


class Drafts(dict[str, Draft]):
    def add(self, draft: Draft) -> str:
        for oldest in list(self)[: 1 - MAX_DRAFTS]:
            self.pop(oldest, None)
        self[key := secrets.token_hex(8)] = draft
        (timer := threading.Timer(KEPT_SECONDS, self.pop, (key, None))).daemon = True
        timer.start()
        return key
