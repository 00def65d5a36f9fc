import os
import subprocess
import sys
from pathlib import Path

SHOW = "from fitting.compiled.cache import cache_folder; print(cache_folder(), flush=True)"
WITH_A_CHILD = f"{SHOW}; import subprocess, sys; subprocess.run([sys.executable, '-c', {SHOW!r}])"


def test_without_a_writable_cache_processes_share_a_folder_that_is_then_removed(tmp_path):
    (tmp_path / "file").touch()
    environment = os.environ | {"ALLERFIT_CACHE": str(tmp_path / "file" / "cache")}
    output = subprocess.check_output([sys.executable, "-c", WITH_A_CHILD], env=environment)
    parent, child = (Path(line) for line in output.decode().splitlines())
    assert parent == child and not parent.parent.exists()
