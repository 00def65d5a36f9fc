"""The forecast for each so many people, of one run or of the total of groups."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from fitting.design.definition import Design
from fitting.design.people import Growth
from fitting.summary.quantiles import BANDS
from fitting.summary.told import PeopleCurve, PeopleSummary

LEVELS = [f"q{level:g}" for level in BANDS]


def people_summary(design: Design) -> PeopleSummary | None:
    """None unless some series is in proportion to a population."""
    calendar, curves, every = design.calendar, {}, []
    for series in design.series:
        if people := design.people_of(series):
            growth = people.growth
            now, end = np.exp(growth.log_at(np.array([calendar.data_end, calendar.edges[-1]])))
            curves[series.name] = PeopleCurve.of(
                growth._asdict(),
                last_figure=growth.times[-2],
                later_growth=np.expm1(growth.final_rate / calendar.years),
                now=now,
                end=end,
            )
            every.append(people)
    if not (every and design.study.people):
        return None
    return PeopleSummary.of(
        per=design.study.people.per,
        series=curves,
        matched=every[0].census.matched if design.site else {},
        differs_from_fitted=any(people.differs_from_fitted for people in every),
    )


def rates_of(forecast: pd.DataFrame, people: PeopleSummary | None) -> pd.DataFrame | None:
    """Of one run. The table names its series as the summary does."""
    curves = {name: [curve] for name, curve in people.series.items()} if people else {}
    return _rates(forecast, curves, people.per) if people else None


def total_rates(
    forecast: pd.DataFrame,
    people: Mapping[str, PeopleSummary],
    holders: Mapping[str, Sequence[str]],
) -> pd.DataFrame | None:
    """Of the sum of the groups that hold each series. People whom groups share count once."""
    curves: dict[str, dict[tuple, PeopleCurve]] = defaultdict(dict)
    for series, groups in holders.items():
        for own in (people[name] for name in groups if name in people):
            if series in own.series:
                labels = tuple(label.casefold() for label in own.matched.values())
                curves[series][labels] = own.series[series]
    if not curves:
        return None
    per = next(iter(people.values())).per
    return _rates(forecast, {name: list(own.values()) for name, own in curves.items()}, per)


def _rates(
    forecast: pd.DataFrame, curves: Mapping[str, Sequence[PeopleCurve]], per: float
) -> pd.DataFrame | None:
    """Each row over the mean population of its period, which is the sum of its series' curves."""
    table = forecast[forecast["series"].isin(list(curves))].reset_index(drop=True)
    for name, rows in table.groupby("series"):
        own = (Growth(np.array(each.times), np.array(each.logs)) for each in curves[name])
        people = np.sum([growth.means(rows) for growth in own], axis=0)
        table.loc[rows.index, LEVELS] = rows[LEVELS].to_numpy() * (per / people)[:, None]
    return table if len(table) else None
