"""What a series records, which the forecast needs to know."""

import pytest

from fitting.errors import InputError
from fitting.study.file import load_study
from tests.studies import GROWTH_DATA, GROWTH_STUDY, write_study

USUAL = 'over = "total"\nnoise = "poisson"'


def records(folder, lines):
    path = write_study(folder, GROWTH_STUDY.replace(USUAL, lines), GROWTH_DATA)
    return load_study(path).series[0].records


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        (USUAL, "care"),
        ('noise = "poisson"', "care"),
        ('over = "total"\nnoise = "lognormal"\nsigma = 0.1', "care"),
        ('over = "mean"\nnoise = "normal"\nsigma = 1', "disease"),
        ('over = "mean"\nnoise = "binomial"', "disease"),
        (USUAL + '\nrecords = "disease"', "disease"),
        ('noise = "normal"\nsigma = 1\nrecords = "care"', "care"),
    ],
)
def test_counts_and_totals_record_care_unless_the_study_says_otherwise(tmp_path, lines, expected):
    assert records(tmp_path, lines) == expected


def test_another_word_is_refused_by_its_key(tmp_path):
    with pytest.raises(InputError, match=r"cases.records: .deaths. is not known"):
        records(tmp_path, USUAL + '\nrecords = "deaths"')
