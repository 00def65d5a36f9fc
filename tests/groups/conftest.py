import pickle
from concurrent.futures import Future

import cloudpickle
import pytest

from fitting.workflows import save
from fitting.workflows.groups import fit_groups


@pytest.fixture
def fitted(monkeypatch):
    """Fit groups in this process, with a stub for each one's page. Lists those that were fitted."""
    names = []

    class Here:
        def __init__(self, count):
            pass

        def capacity(self):
            return 1

        def submit(self, task):
            names.append(task.job.name)
            future = Future()
            try:
                future.set_result(pickle.loads(cloudpickle.dumps(task))())
            except Exception as error:
                future.set_exception(error)
            return future

        def close(self):
            pass

    monkeypatch.setattr(fit_groups, "LocalWorkers", Here)
    monkeypatch.setattr(save, "write_report", lambda _, path: (path / "report.html").touch())
    return names
