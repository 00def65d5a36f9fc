"""The slider: one parameter scaled from now on, with no refit."""

from fitting.design.files import MODEL
from fitting.errors import InputError
from fitting.model.file import parse_model
from fitting.results.reopen import document_of
from fitting.results.run import Run
from fitting.workflows.project import prepared

MOST = 200  # per cent


def levers(run: Run) -> dict[str, str]:
    """The model's rates and inputs with their meanings; first those of the study's scenarios."""
    model = parse_model(run.inputs[MODEL])
    first = [name for each in document_of(run).get("scenario", []) for name in each["set"]]
    names = [name for name in model.parameters if name not in model.initial_names]
    return {name: model.about.get(name, "") for name in (*first, *names) if name in names}


def scaled(run: Run, name: str, percent: int) -> Run:
    if name not in levers(run) or not 0 <= percent <= MOST:
        raise InputError(f"choose one of the model's rates, and from 0 to {MOST}%")
    change = {name: f"{percent / 100} * {name}"}
    _, action = prepared(run, {"name": f"{name} at {percent}%", "from": "now", "set": change})
    return action(run)
