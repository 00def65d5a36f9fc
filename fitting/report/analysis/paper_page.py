"""The files of `allerfit reproduce`."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from fitting.files.csv_text import to_csv
from fitting.files.plain_files import write_text
from fitting.papers.file import papers
from fitting.papers.replication import Replication
from fitting.report.analysis.analysis_text import as_text
from fitting.report.analysis.experiment_files import save_experiment
from fitting.report.analysis.figures import claim, diagram
from fitting.report.drawing import save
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
    with writing_to(files):
        flows = diagram.draw(replication.paper.diagram, replication.transfers)
        text = render(
            "paper.html",
            it=replication,
            model=model,
            analysis=as_text(replication.analysis),
            diagram=save(flows, files, "diagram"),
            figures=[
                (entry, save_experiment(files, f"experiment-{i}", model, result, entry.show))
                for i, (entry, result) in enumerate(replication.experiments, 1)
            ],
            trials=[
                (trial, save(claim.draw(model, trial), files, f"claim-{i}"))
                for i, trial in enumerate(replication.trials, 1)
            ],
        )
        write_text(files / "verdicts.csv", to_csv(pd.DataFrame(verdicts, columns=columns)))
        write_text(page, text)
    return page


def write_index(replications: Sequence[Replication], folder: Path) -> Path | None:
    """A page that links to all the papers, if all were reproduced."""
    if [replication.name for replication in replications] != papers():
        return None
    page = folder / "index.html"
    with writing_to(folder):
        write_text(page, render("papers.html", replications=replications))
    return page
