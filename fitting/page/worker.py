"""One fit for the page, in a process of its own: its order on stdin, and its progress on stdout."""

import json
import os
import pickle
import sys
import threading
import warnings

from fitting.errors import InputError
from fitting.messages import Message


def _tell(**news: object) -> None:
    print(json.dumps(news), flush=True)


def _tell_faults(*faults: str) -> None:
    _tell(faults=[Message.of(fault).to_json() for fault in faults])


def _follow() -> None:
    """End when the server lets go of the pipe, as it does even if it is killed."""
    os.read(sys.stdin.fileno(), 1)
    os._exit(1)


def main() -> None:
    warnings.simplefilter("ignore")
    document, files, folder = pickle.load(sys.stdin.buffer)
    threading.Thread(target=_follow, daemon=True).start()
    from fitting.page.uploads import opened
    from fitting.workflows.fit import fit

    try:
        study, data = opened(document, files)
        fit(study, data, folder, progress=lambda x: _tell(text=x, done=x.done, total=x.total))
    except InputError as error:
        _tell_faults(*error.faults)
    except OSError as error:
        _tell_faults(f"{error.filename or folder}: {error.strerror or error}")
    except Exception as error:
        _tell_faults(f"allerfit itself failed: {type(error).__name__}: {error}")
        raise
    else:
        _tell(finished=True)


if __name__ == "__main__":
    main()
