"""What shows only when the groups of a study are compared: shared troubles, and sites that stop."""

from collections import Counter
from collections.abc import Collection, Mapping

import numpy as np

from fitting.design.definition import Design
from fitting.design.troubles.advice import advice, described, remedies
from fitting.design.troubles.findings import Searched, findings, period_names
from fitting.design.troubles.history import SLACK, History, Trouble
from fitting.design.troubles.search import with_suspects
from fitting.study.definition import Study
from fitting.summary.checks import DataTrouble

WIDESPREAD = 0.2  # the share of the groups, two at least, from which the rest are asked too
MAX_SUSPECTS = 5
MISSED_PERIODS = 3  # or a year: a site that is less behind may just be slow to report


def warning_of(study: Study, designs: Mapping[str, Design]) -> list[str]:
    """One warning, if any, that names the troubles of all groups and the lines that mend them."""
    written = study.document["data"]
    ends = {name: x.calendar.data_end * x.calendar.years for name, x in designs.items()}
    sites = {name: design.searched for name, design in designs.items()}
    closed = [name for name, design in designs.items() if design.closes is not None]
    if not (troubles := across_sites(sites, ends, closed)):
        return []
    series = {name: [each.name for each in design.series] for name, design in designs.items()}
    found = described(troubles, next(iter(designs.values())).calendar.unit)
    return [advice(found, remedies(troubles, written, series))]


def across_sites(
    sites: Mapping[str, Searched], data_ends: Mapping[str, float], closed: Collection[str]
) -> list[DataTrouble]:
    """The troubles of all groups. `data_ends`, in years, count what is left out too."""
    suspects, found = _widespread(list(sites.values())), []
    for name, site in sites.items():
        troubles = with_suspects(site.histories, site.troubles, suspects)
        found += findings(site._replace(troubles=troubles), name)

    ends = {name: _last_sign(site, data_ends[name]) for name, site in sites.items()}
    # One site that reports ahead of the rest does not make them all look closed.
    others_end = max(sorted(ends.values())[len(ends) // 2], max(ends.values()) - 1)
    for name, site in sites.items():
        if name not in closed and _too_long(site.histories, others_end - ends[name]):
            found.append(_stop(site, name, ends[name], others_end))
    return found


def _widespread(sites: list[Searched]) -> list[Trouble]:
    def key(each: Trouble) -> tuple:
        return each.kind, each.start, each.end, each.size > 1

    examples = {key(each): each for site in sites for each in site.troubles}
    counts = Counter(k for site in sites for k in dict.fromkeys(map(key, site.troubles)))
    least = max(WIDESPREAD * len(sites), 2)
    return [examples[k] for k, count in counts.most_common(MAX_SUSPECTS) if count >= least]


def _last_sign(site: Searched, data_end: float) -> float:
    """When its data end, or else when the last of its series turns to zeros."""
    zeros = {each.series: each.start for each in site.troubles if each.kind == "trailing zeros"}
    if not zeros:
        return data_end
    latest = max(zeros.values())
    going = (x for x in site.histories if x.name not in zeros)
    return data_end if any(x.values[x.times > latest].any() for x in going) else latest


def _too_long(histories: list[History], silence: float) -> bool:
    """Whether a site has been silent for long, and for longer than ever between its reports."""
    if not (histories := [each for each in histories if len(each)]):
        return False
    period = min(each.spacing if len(each) > 1 else each.span or 1.0 for each in histories)
    gap = min(np.max(x.periods[1:, 0] - x.periods[:-1, 1], initial=0) for x in histories)
    instants = all(not np.diff(each.periods).any() for each in histories)
    long = silence > 0.95 * min(MISSED_PERIODS * period, 1)
    return long and silence > gap - instants * period + SLACK + 0.05 * period


def _stop(site: Searched, name: str, end: float, others_end: float) -> DataTrouble:
    history = max((each for each in site.histories if len(each)), key=lambda x: x.periods[-1, 1])
    years = site.calendar.years
    last: str | float = float(f"{end / years:.6g}")
    if site.calendar.dated:
        instants = not np.diff(history.periods).any()
        last = str(int(end)) if instants else period_names(history.periods[0, 0], end)[1]
    times = {"start": end / years, "end": others_end / years}
    return DataTrouble.of(times, kind="stop", series="", group=name, first=last, last=last, size=0)
