"""Find the troubles of series, one at a time, until what is left follows its usual course."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from fitting.design.troubles.course import Course, weekdays
from fitting.design.troubles.history import SLACK, USUAL_COURSE, History, Kind, Trouble
from fitting.design.troubles.zeros import end_zeros

MIN_OBSERVATIONS = 4
MAX_ROUNDS = 40
MAX_WAVES = 8
MAX_SHARED = 12
NEAR = 0.5  # periods: troubles that are closer are the same one
LONG = 200  # observations

# Log odds. STRICTNESS sets the rate of false alarms, which `validation/troubles.py` measures.
STRICTNESS = 2.8
MASKED = 3.0  # a candidate that falls short by less may be hidden by a second one
SHARED = 1.0  # the evidence that is enough where another series has the same trouble
PLAIN_Z = 7.0  # stray values beyond this are all taken at once

LEAST_SHIFT = np.log(1.15)  # of a step or an incomplete end
LEAST_EXCURSION = np.log(4 / 3)  # of a stray value or a disruption
LEAST_IN_OUTBREAK = np.log(3)
LONGEST_DISRUPTION = 3.0  # years
LENGTHS = 24  # of the stretches that are sieved
LATE_PERIODS = (2, 3, 4, 5, 6, 8, 10, 14, 21, 30, 45)
LONGEST_DELAY = 0.55  # years, or else two periods
CLOSED_DAY = 0.8  # the share of zeros on a day of the week when a clinic is shut


class Candidate(NamedTuple):
    """A departure of the observations from `first` up to `stop`. A wave is no trouble."""

    kind: Kind | Literal["wave"]
    first: int
    stop: int
    shape: np.ndarray
    rivals: float  # the prior odds against it, which grow with the number of candidates like it


def find_troubles(histories: Sequence[History]) -> list[Trouble]:
    """The troubles of the series of one site. Without them, a second search finds none."""
    found = []
    for history in (each for each in histories if len(each)):
        troubles = _complete(history, [])
        if (pruned := _pruned(history, troubles)) != troubles:
            troubles = _complete(history, pruned)
        found += _joined(history, troubles)
    return with_suspects(histories, found, found)


def with_suspects(
    histories: Sequence[History], found: list[Trouble], suspects: list[Trouble]
) -> list[Trouble]:
    """Add the troubles of other series that show here too, though too faintly to be found alone."""
    every = []
    for history in histories:
        own = [each for each in found if each.series == history.name]
        if (shared := _with_shared(history, own, suspects)) != own:
            own = _joined(history, _complete(history, shared))
        every += own
    return sorted(every, key=lambda each: each.start)


def _complete(history: History, troubles: list[Trouble]) -> list[Trouble]:
    """These troubles, and all that show once they are dealt with."""
    for _ in range(MAX_ROUNDS):
        rest = history.without(*troubles)
        if not (more := end_zeros(rest) or _next(rest)):
            break
        troubles = [*troubles, *more]
    return troubles


def _next(history: History) -> list[Trouble]:
    """The plainest trouble, or two that hide each other."""
    odds, troubles = _best(history)
    if -MASKED < odds <= 0:
        more_odds, more = _best(history.without(*troubles))
        if more_odds > 0 and odds + more_odds > -STRICTNESS:
            return [*troubles, *more]
    return troubles if odds > 0 else []


def _searchable(history: History) -> History | None:
    """The series without the days of the week on which it is shut, if enough of it is left."""
    days = weekdays(history)
    shut = np.bincount(days, history.values == 0) > CLOSED_DAY * np.bincount(days)
    if days.any() and history.values[~shut[days]].sum() > 2 * len(history):
        history = history.only(~shut[days])
    enough = len(history) - len(history.steps) >= MIN_OBSERVATIONS and history.values.any()
    return history if enough and np.ptp(history.times) > SLACK else None


def _best(whole: History) -> tuple[float, list[Trouble]]:
    """The likeliest trouble and its log odds, once any outbreaks have been allowed for."""
    if (history := _searchable(whole)) is None:
        return -np.inf, []
    restless = np.zeros(len(history) - 1)
    for _ in range(MAX_WAVES):
        course = Course(history, restless)
        candidates = [*_stretches(course), *_ends(history)]
        evidence, sizes = course.weigh(np.column_stack([each.shape for each in candidates]))
        odds = evidence - np.log([each.rivals for each in candidates]) - STRICTNESS
        odds -= STRICTNESS * history.is_outbreak
        odds[
            [not _matters(history, *pair) for pair in zip(candidates, sizes, strict=True)]
        ] = -np.inf
        index = int(odds.argmax())
        best, departure = candidates[index], sizes[index] * candidates[index].shape
        if best.kind != "wave":
            found = [_trouble(course, best.kind, best.first, best.stop, departure)]
            if best.kind == "stray" and odds[index] > 0:
                found += _plain_strays(course, best.first)
            return odds[index], found
        # Only a plain wave in a short series can hide a trouble elsewhere.
        hides = odds[index] > STRICTNESS and len(history) <= LONG
        if not hides and odds[[each.kind != "wave" for each in candidates]].max() < -MASKED / 2:
            break
        restless[max(best.first - 1, 0) : best.stop] += abs(np.diff(departure)).max() ** 2
    return -np.inf, []


def _trouble(course: Course, kind: Kind, first: int, stop: int, departure: np.ndarray) -> Trouble:
    """A departure that comes down to zeros at an end is called that, whatever its shape."""
    history = course.history
    if kind == "step" and not history.values[:first].any():
        return history.trouble("leading zeros", 0, first, 0.0)
    if stop == len(history) and not history.values[first:].any():
        kind = "trailing zeros"
    elif first == 0 and not history.values[:stop].any():
        kind = "leading zeros"
    return history.trouble(kind, first, stop, course.ratio(slice(first, stop), departure))


def _matters(history: History, candidate: Candidate, size: float) -> bool:
    """Whether a departure of this size is large enough, and in a direction that its kind has."""
    match candidate.kind:
        case "wave":
            return size > LEAST_SHIFT
        case "late" | "disruption" | "step" if history.is_outbreak:
            return False
        case _ if history.is_outbreak and abs(size) < LEAST_IN_OUTBREAK:
            return False
        case "late" | "unfinished":
            return size < -LEAST_SHIFT
        case "step":
            return abs(size) > LEAST_SHIFT
        case "disruption" if history.span < USUAL_COURSE:
            return size < -LEAST_EXCURSION
    return abs(size) > LEAST_EXCURSION


def _box(size: int, first: int, stop: int) -> np.ndarray:
    shape = np.zeros(size)
    shape[first:stop] = 1
    return shape


def _stretches(course: Course) -> Iterator[Candidate]:
    """The stray values, steps, disruptions and waves that the sieve puts first."""
    history = course.history
    size = len(history)
    strays = abs(course.z_scores(slice(0, size), slice(1, size + 1)))
    for first in {0, size - 1, *np.argsort(strays)[-3:].tolist()}:
        yield Candidate("stray", first, first + 1, _box(size, first, first + 1), 2 * size)
    steps = abs(course.z_scores(slice(2, size - 1), size))
    for first in (np.argsort(steps)[-3:] + 2).tolist():
        yield Candidate("step", first, size, _box(size, first, size), size / 2)

    longest = int(min(LONGEST_DISRUPTION / history.spacing + 0.5, size / 3))
    if longest < 2:
        return
    found = []
    for length in np.unique(np.geomspace(2, longest, LENGTHS).round().astype(int)).tolist():
        scores = course.z_scores(slice(1, size - length), slice(1 + length, size))
        for index in (int(scores.argmin()), int(scores.argmax())):
            found.append((float(scores[index]), index + 1, index + 1 + length))
    found.sort()
    for _, first, stop in (*found[:3], *found[-3:]):
        stops = np.arange(first + 2, min(first + longest, size - 1) + 1)
        stop = int(stops[abs(course.z_scores(first, stops)).argmax()]) if stop - first > 8 else stop
        firsts = np.arange(max(stop - longest, 1), stop - 1)
        if stop - first > 8:
            first = int(firsts[abs(course.z_scores(firsts, stop)).argmax()])
        yield Candidate(
            "disruption", first, stop, _box(size, first, stop), 2 * size * (stop - first)
        )
    for _, first, stop in found[-3:]:
        for width in (stop - first) * np.array([0.25, 0.4, 0.7]):
            yield _wave(size, (first + stop - 1) / 2, max(width, 0.8))


def _wave(size: int, middle: float, width: float) -> Candidate:
    shape = np.exp(-0.5 * np.minimum(((np.arange(size) - middle) / width) ** 2, 100))
    first, stop = max(round(middle - 3 * width), 0), min(round(middle + 3 * width) + 1, size)
    return Candidate("wave", first, stop, shape, 1)


def _ends(history: History) -> Iterator[Candidate]:
    """An unfinished last period, late reports, and an outbreak that either end cuts through."""
    size = len(history)
    yield Candidate("unfinished", size - 1, size, _box(size, size - 1, size), 0.6)
    for length in (length for length in LATE_PERIODS if length <= size / 3):
        ramp = np.maximum(np.arange(length + 1 - size, length + 1) / length, 0)
        if length <= max(LONGEST_DELAY / history.spacing, 2) and length <= max(size / 5, 3):
            yield Candidate("late", size - length, size, ramp**2, length + 6 * history.spacing)
            if length <= 3 and history.spacing < 0.2:  # too soon to call a fall lasting
                yield Candidate("late", size - length, size, np.sign(ramp), length)
        for shape in (ramp, ramp**2):
            yield Candidate("wave", size - length, size, shape, length)
            yield Candidate("wave", 0, length, shape[::-1], length)
    for length in (length for length in (size // 3, size // 2) if length > 4):
        ramp = np.maximum(np.arange(length + 1 - size, length + 1) / length, 0)
        yield Candidate("wave", size - length, size, -(ramp**2), 1)  # past its peak


def _plain_strays(course: Course, besides: int) -> list[Trouble]:
    """The other values that stand far out from both their neighbours, such as holidays."""
    size = len(course.history)
    scores = abs(course.z_scores(slice(0, size), slice(1, size + 1)))
    alone = scores[1:-1] > 1.3 * np.maximum(scores[:-2], scores[2:])
    rows = np.flatnonzero(alone & (scores[1:-1] > PLAIN_Z)) + 1
    if not len(rows := rows[abs(rows - besides) > 1]):
        return []
    shapes = (np.arange(size)[:, None] == rows).astype(float)
    return [
        _trouble(course, "stray", int(row), int(row) + 1, departure * shape)
        for row, shape, departure in zip(rows, shapes.T, course.weigh(shapes)[1], strict=True)
        if abs(departure) > LEAST_EXCURSION
    ]


def _tried(whole: History, trouble: Trouble) -> tuple[float, Trouble]:
    """The evidence for a given trouble in this series, and the trouble with its size here."""
    if (history := _searchable(whole)) is None:
        return -np.inf, trouble
    end = np.inf if trouble.kind == "step" else trouble.end
    rows = np.flatnonzero(history.within(trouble.start, end))
    if not 0 < len(rows) < len(history):
        return -np.inf, trouble
    first, stop = int(rows[0]), int(rows[-1]) + 1
    course, shape = Course(history), _box(len(history), first, stop)
    if trouble.kind == "late":
        shape *= np.cumsum(shape) / len(rows)
    (evidence,), (size,) = course.weigh(shape[:, None])
    found = _trouble(course, trouble.kind, first, stop, size * shape)
    return evidence if abs(size) > LEAST_SHIFT else -np.inf, found


def _pruned(history: History, troubles: list[Trouble]) -> list[Trouble]:
    """Measure each step again without the other troubles, and drop it if they explain it."""
    for step in [each for each in troubles if each.kind == "step" and len(troubles) > 1]:
        troubles = [each for each in troubles if each is not step]
        evidence, again = _tried(history.without(*troubles), step)
        if evidence > STRICTNESS:
            troubles.append(again)
    return troubles


def _with_shared(history: History, own: list[Trouble], others: list[Trouble]) -> list[Trouble]:
    near = NEAR * history.spacing
    distinct = {(each.kind, each.start, each.end): each for each in others if each not in own}
    for other in list(distinct.values())[-MAX_SHARED:]:
        if any(x.start - near < other.end and other.start < x.end + near for x in own):
            continue
        evidence, here = _tried(history.without(*own), other)
        zeros = "zeros" in other.kind
        if evidence > SHARED and (here.size > 1) == (other.size > 1) and not (zeros and here.size):
            own = [*own, here]
    return own


def _joined(history: History, troubles: list[Trouble]) -> list[Trouble]:
    """Neighbouring stretches on the same side of the course are one trouble."""
    joined: list[Trouble] = []
    for each in sorted((x for x in troubles if x.kind != "step"), key=lambda x: x.start):
        if not joined or not _adjoin(history, joined[-1], each):
            joined.append(each)
            continue
        last = joined.pop()
        end = max(last.end, each.end)
        kinds = {last.kind, each.kind}
        order: tuple[Kind, ...] = ("leading zeros", "trailing zeros", "late")
        recent = end - last.start < max(LONGEST_DELAY, 2.5 * history.spacing)
        incomplete = recent and "unfinished" in kinds and end >= history.periods[-1, 1]
        kind = next((k for k in order if k in kinds), "late" if incomplete else "disruption")
        weights = [history.within(x.start, x.end).sum() for x in (last, each)]
        size = float(np.average([last.size, each.size], weights=weights))
        joined.append(replace(last, kind=kind, end=end, size=size))
    return [*joined, *(each for each in troubles if each.kind == "step")]


def _adjoin(history: History, earlier: Trouble, later: Trouble) -> bool:
    between = (history.times > earlier.end + SLACK) & (history.times < later.start - SLACK)
    near = later.start - earlier.end < 1.5 * history.spacing
    return near and not between.any() and (earlier.size > 1) == (later.size > 1)
