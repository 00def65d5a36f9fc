"""NIST and COPS problems. The model, starts and answers are all read from `problem.md`."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import tomli_w

import fitting
from validation.outcome import Outcome

VALUE_TOLERANCE = 5e-5  # relative: four significant digits, whatever the first is
ERROR_TOLERANCE = 0.01
RSS_TOLERANCE = 2e-5
NUMBER = r"[-+]?\d[\d.]*(?:[eE][-+]?\d+)?"


def check(problem: Path, scratch: Path) -> Iterator[Outcome]:
    text = (problem / "problem.md").read_text(encoding="utf-8")
    published = float(_find(rf"(?m)^RSS ({NUMBER})", text).rstrip("."))
    rows = re.findall(r"(?m)^\| (\w+) \|" + rf" ({NUMBER}) \|" * 4, text)
    certified = {name: list(map(float, numbers)) for name, *numbers in rows}
    if certified:
        starts = [{name: {"guess": row[i]} for name, row in certified.items()} for i in (0, 1)]
    else:
        entry = {"guess": float(_find(rf"Start: every theta = ({NUMBER})", text).rstrip("."))}
        entry |= {"min": 0} if "every theta >= 0" in text else {}
        starts = [dict.fromkeys(sorted(set(re.findall(r"theta\d+", text))), entry)]

    for index, start in enumerate(starts, start=1):
        run = fitting.fit(_write_study(problem, text, start, scratch), method="lsq")
        found = run.summary["least_squares"]
        misses = {"RSS": (abs(found["rss"] / published - 1), RSS_TOLERANCE)}
        for key, column, limit in (("value", 2, VALUE_TOLERANCE), ("se", 3, ERROR_TOLERANCE)):
            if certified:
                ratios = [
                    (found["estimates"][k][key] or 0) / v[column] for k, v in certified.items()
                ]
                misses[key] = (max(abs(ratio - 1) for ratio in ratios), limit)
        yield Outcome(
            f"{problem.name}, start {index}",
            run.status == "converged" and all(miss <= limit for miss, limit in misses.values()),
            f"{run.status}; relative error of "
            + ", ".join(
                f"{key} {miss:.1e} (limit {limit:g})" for key, (miss, limit) in misses.items()
            ),
        )


def _find(pattern: str, text: str) -> str:
    if found := re.search(pattern, text):
        return found[1]
    raise ValueError(f"problem.md has nothing that matches {pattern}")


def _write_study(problem: Path, text: str, estimates: dict[str, Any], scratch: Path) -> Path:
    equations = dict(re.findall(r"(?m)^    d(\w+)/dt = (.+)$", text))
    initial = _find(r"(?m)^    t0 = .*?y\(0\) = (.+?)(?:, fixed)?$", text)
    values = initial.strip("()").split(",") if len(equations) > 1 else [initial]
    model = {
        "parameters": dict.fromkeys(estimates, 1),
        "states": dict.fromkeys(equations, 0),
        "terms": dict(re.findall(r"(?m)^    (?!t0 )(\w+) = (.+)$", text)),
        "equations": equations,
    }
    columns = (problem / "data.csv").read_text(encoding="utf-8").splitlines()[0].split(",")[1:]
    study = {
        "model": "model.toml",
        "start": float(_find(rf"t0 = ({NUMBER})", text)),
        "data": {"file": str(problem.resolve() / "data.csv")},
        "observe": {
            name: {"expression": name, "noise": "normal", "sigma": "sigma"} for name in columns
        },
        "fix": {f"{state}_0": value for state, value in zip(equations, values, strict=True)},
        "estimate": estimates | {"sigma": {"guess": 1}},
        "project": {"horizon": 0},
    }
    for name, document in (("model.toml", model), ("study.toml", study)):
        (scratch / name).write_text(tomli_w.dumps(document), encoding="utf-8")
    return scratch / "study.toml"
