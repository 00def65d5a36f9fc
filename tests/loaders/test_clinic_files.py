import json
from pathlib import Path

import pytest

from fitting.errors import InputError
from fitting.loaders import tidy_csv

FOLDER = Path(__file__).parent / "clinic_files"


@pytest.mark.parametrize("expected", sorted((FOLDER / "expected").iterdir()), ids=lambda p: p.stem)
def test_each_kind_of_clinic_file_gives_its_expected_result(load, expected):
    [file] = FOLDER.glob(f"{expected.stem}.*")
    if expected.suffix == ".csv":
        observations = load(file)
        assert tidy_csv(observations).splitlines() == expected.read_text().splitlines()
        assert not observations.warnings
    else:
        with pytest.raises(InputError) as refusal:
            load(file)
        for word in [file.name, *json.loads(expected.read_text())["message_has"]]:
            assert word in str(refusal.value)
