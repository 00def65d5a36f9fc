"""The model's states to the horizon, observed or not."""

from fitting.report.drawing import Drawn
from fitting.report.figures.marks import fan, frame, projection_label
from fitting.report.figures.sheet import legend, sheet
from fitting.report.rescaling import bands
from fitting.results.run import Run

MAX_STATES = 12


def tracks(run: Run) -> dict[str, str]:
    """Each state's name in the projection, which differs if a series has taken its own."""
    study, projected = run.results.study, run.results.projection.series
    marked = {state: str(study.key(state).as_state) for state in study.states}
    return {state: name if name in projected else state for state, name in marked.items()}


def draw(run: Run) -> Drawn:
    about, shown = run.results.study.states, list(tracks(run).items())[:MAX_STATES]
    titles = [f"{state}: {about[state]}" if about[state] else state for state, _ in shown]
    figure, panels = sheet(run, titles, 2, 1.45, projection_label(run), left=0.55)
    for (_, track), axes in zip(shown, panels, strict=True):
        fan(axes, bands(run, track))
        frame(axes, run.results.study)
    legend(figure, 5)
    return figure, "The states of the model, in its own units, from the start to the horizon."
