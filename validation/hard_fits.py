"""Kinds of trouble that people report when they fit such models, each with its known truth."""

import json
from collections.abc import Iterator
from pathlib import Path

import fitting
from validation.outcome import Outcome, announce

CASES = Path(__file__).with_name("hard-fits")
# With dozens of values, some must lie outside their 95% intervals; none should lie this far out.
MAX_ERROR = 4.0  # posterior standard deviations
# Where the truth cannot be recovered, what the verdict must say instead.
SAYS = {"cumulative-weekly": "cumulative = true", "two-modes": "2 separate modes"}


def check(seeds: tuple[int, ...]) -> Iterator[Outcome]:
    for case in sorted(path.parent for path in CASES.glob("*/truth.json")):
        truth = json.loads((case / "truth.json").read_text(encoding="utf-8"))
        for seed in seeds:
            run = fitting.fit(case, seed=seed)
            found = run.summary["posterior"]
            worst = max(
                abs(found[name]["q50"] - truth[name]) / found[name]["sd"]
                for name in truth.keys() & found.keys()
            )
            detail = f"{run.status}; the worst estimate is {worst:.1f} standard deviations off"
            passed = worst <= MAX_ERROR
            if words := SAYS.get(case.name):
                passed = words in str(run.summary["verdict"]) and run.verdict != "reliable"
                detail = f"{run.status}; the verdict {'says' if passed else 'lacks'} “{words}”"
            yield Outcome(f"{case.name}, seed {seed}", passed and run.status == "converged", detail)


if __name__ == "__main__":
    raise SystemExit(announce("hard fits", check((1, 2, 3))))
