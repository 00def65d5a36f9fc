"""Calibrate compartment models to sparse health data, and say how far the result can be trusted.

These names are the whole public interface. Each is imported on first use, which keeps the
command line quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from fitting.errors import InputError
    from fitting.model.file import load_model
    from fitting.results.grouped import GroupedRun
    from fitting.results.run import Run
    from fitting.store.comparison import compare
    from fitting.store.opening import load_run
    from fitting.workflows.assess import assess
    from fitting.workflows.check import check
    from fitting.workflows.evaluate import evaluate
    from fitting.workflows.fit import fit
    from fitting.workflows.models import analyse, simulate
    from fitting.workflows.project import project

__all__ = [
    "GroupedRun",
    "InputError",
    "Run",
    "analyse",
    "assess",
    "check",
    "compare",
    "evaluate",
    "fit",
    "load_model",
    "load_run",
    "project",
    "simulate",
]

_HOMES = {
    "GroupedRun": "results.grouped",
    "InputError": "errors",
    "Run": "results.run",
    "compare": "store.comparison",
    "load_model": "model.file",
    "load_run": "store.opening",
    **dict.fromkeys(("analyse", "simulate"), "workflows.models"),
    **{name: f"workflows.{name}" for name in ("assess", "check", "evaluate", "fit", "project")},
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'fitting' has no attribute {name!r}")
    return getattr(import_module(f"fitting.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
