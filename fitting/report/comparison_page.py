"""A comparison of runs as a page, with their projections in one figure."""

from pathlib import Path

from fitting.files.plain_files import write_text
from fitting.report import comparison_text as words
from fitting.report.drawing import save
from fitting.report.figures.comparison import draw
from fitting.report.folder import writing_to
from fitting.report.pages import render
from fitting.store.comparison import Comparison


def write_comparison(comparison: Comparison, folder: Path) -> Path:
    """The page. Its figure lies beside it."""
    page = folder / "comparison.html"
    with writing_to(folder):
        marks = comparison.simulated, comparison.converged
        picture = save(draw(comparison), folder, "comparison", *marks)
        write_text(
            page, render("comparison.html", comparison=comparison, words=words, picture=picture)
        )
    return page
