"""The files of `allerfit reproduce`."""

import tomllib
from collections.abc import Sequence
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from fitting.csv_text import to_csv
from fitting.model.definition import Model
from fitting.papers.claims import Trial
from fitting.papers.file import papers
from fitting.papers.replication import Replication
from fitting.report.analysis.analysis_text import as_text
from fitting.report.analysis.diagram import draw_diagram
from fitting.report.analysis.experiment_files import save_experiment
from fitting.report.analysis.panels import panels
from fitting.report.drawing import DASHES, log_ticks, save
from fitting.report.folder import writing_to
from fitting.report.pages import render


def write_paper(replication: Replication, folder: Path) -> Path:
    """Write `<name>.html`, with its tables and figures in the folder `<name>`."""
    model, files = replication.analysis.model, folder / replication.name
    page = folder / f"{replication.name}.html"
    verdicts = [
        (check.heading, check.where, f.what, f.printed, f.computed, f.verdict)
        for check, findings in replication.checks
        for f in findings
    ]
    columns = ["check", "where", "quantity", "printed", "computed", "verdict"]
    moves = [f"{t.source} to {t.target}" for t in replication.transfers if t.source and t.target]
    with writing_to(files):
        diagram = draw_diagram(replication.paper.diagram, replication.transfers)
        claim_alt = "The share of initial states for which the statement holds, by each state."
        text = render(
            "paper.html",
            it=replication,
            model=model,
            file=tomllib.loads(model.text),
            analysis=as_text(replication.analysis),
            diagram=save(diagram, files, "diagram", f"Flows from {', '.join(moves)}."),
            figures=[
                (entry, save_experiment(files, f"experiment-{i}", model, result, entry.show))
                for i, (entry, result) in enumerate(replication.experiments, 1)
            ],
            trials=[
                (trial, save(_draw_trial(model, trial), files, f"claim-{i}", claim_alt))
                for i, trial in enumerate(replication.trials, 1)
            ],
        )
        table = to_csv(pd.DataFrame(verdicts, columns=columns))
        (files / "verdicts.csv").write_text(table, encoding="utf-8")
        page.write_text(text, encoding="utf-8")
    return page


def write_index(replications: Sequence[Replication], folder: Path) -> Path | None:
    """A page that links to all the papers, if all were reproduced."""
    if [replication.name for replication in replications] != papers():
        return None
    page = folder / "index.html"
    with writing_to(folder):
        page.write_text(render("papers.html", replications=replications), encoding="utf-8")
    return page


def _draw_trial(model: Model, trial: Trial) -> Figure:
    figure, plots = panels(model, list(trial.shares))
    for state, axes in plots.items():
        for dashes, (setting, shares) in zip(DASHES, trial.shares[state].items(), strict=False):
            axes.plot(trial.middles[state], shares, dashes, label=setting)
        if trial.ranges.logarithmic:
            axes.set_xscale("log")
            log_ticks(axes.xaxis)
        axes.set(xlabel=f"{state} at the start", ylabel="holds for")
        axes.yaxis.set_major_formatter(lambda share, _: f"{100 * share:g}%")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=4)
    return figure
