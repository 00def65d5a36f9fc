"""Work through a paper's data file: every check, figure and claim, computed afresh."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fitting.analysis.exploration import Experiment
from fitting.analysis.flows import Flow, transfers
from fitting.analysis.grid import parse_levels
from fitting.analysis.portraits import phase_portrait
from fitting.analysis.summary import Analysis, analyse
from fitting.analysis.surfaces import equilibrium_surface
from fitting.analysis.trajectories import trajectories_of
from fitting.model.definition import Model
from fitting.model.file import load_model
from fitting.papers.claims import Trial, try_claim
from fitting.papers.file import Check, FigureEntry, Paper, Row, load_paper
from fitting.papers.quantities import Quantities
from fitting.papers.verdicts import Finding, judge


@dataclass(frozen=True)
class Replication:
    """A paper beside what its equations give."""

    name: str
    paper: Paper
    analysis: Analysis  # at the published values
    transfers: list[Flow]
    checks: list[tuple[Check, list[Finding]]]
    experiments: list[tuple[FigureEntry, Experiment]]
    trials: list[Trial]

    def count(self, *verdicts: str) -> int:
        """How many findings have one of these verdicts."""
        return sum(f.verdict in verdicts for _, findings in self.checks for f in findings)

    @property
    def tally(self) -> str:
        """The verdicts in a sentence, without its full stop."""
        agree = self.count("agrees", "agrees but for the last digits")
        total = agree + self.count("differs")
        errata = sum(bool(check.erratum) for check, _ in self.checks)
        noun = "erratum" if errata == 1 else "errata"
        return f"{agree} of {total} printed values and conditions are met; {errata} {noun}"


def replicate(name: str) -> Replication:
    """For a bundled paper."""
    paper, model = load_paper(name), load_model(name)
    analyses: dict[tuple[float, ...], Analysis] = {}

    def analyse_once(variant: Model) -> Analysis:
        if (key := tuple(variant.parameters.values())) not in analyses:
            analyses[key] = analyse(variant)
        return analyses[key]

    checks = []
    for check in paper.check:
        findings = []
        for setting, rows in _settings(check):
            quantities = Quantities.of(model, setting, paper.define, analyse_once)
            findings += [judge(row, quantities) for row in rows]
        checks.append((check, findings))
    analysis, flows = analyse_once(model), transfers(model)
    experiments = [(each, _experiment(model.with_values(each.set), each)) for each in paper.figure]
    claim = paper.claim
    trials = [try_claim(model, claim, ranges) for ranges in claim.ranges] if claim else []
    return Replication(name, paper, analysis, flows, checks, experiments, trials)


def _settings(check: Check) -> Iterator[tuple[Check, list[Row]]]:
    """The check's own rows, then each line of its printed table."""
    yield check, check.rows
    for level, *printed in check.lines:
        rows = [
            Row(what=f"{column} at {check.by} = {level}", value=column, printed=text)
            for column, text in zip(check.columns, printed, strict=True)
        ]
        yield check.model_copy(update={"set": {**check.set, check.by: float(level)}}), rows


def _experiment(model: Model, entry: FigureEntry) -> Experiment:
    varied = {name: parse_levels(text) for name, text in entry.vary.items()}
    if entry.until is None:
        return equilibrium_surface(model, varied)
    if entry.starts:
        return phase_portrait(model, entry.show, entry.until, np.array(entry.starts))
    ((name, levels),) = varied.items()
    return trajectories_of(model, name, levels, entry.until, entry.show)
