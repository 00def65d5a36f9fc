import pytest

from fitting.errors import InputError
from fitting.files.toml_files import Faults, Table, parse_toml, read_text


@pytest.mark.parametrize(
    "title",
    [
        "Аллергия".encode("cp1251"),
        "食物过敏".encode("gbk"),
        "食物アレルギー".encode("cp932"),
        "São ".encode() + "José".encode("cp1252"),
    ],
)
def test_a_code_page_that_would_be_garbled_is_refused(tmp_path, title):
    (path := tmp_path / "study.toml").write_bytes(b'# A study\ntitle = "' + title + b'"\n')
    with pytest.raises(InputError, match="line 2 is not UTF-8"):
        read_text(path)


@pytest.mark.parametrize(
    ("line", "remedy"),
    [
        ("horizon =\xa015", "invisible character U+00A0"),
        ("\u200bhorizon = 15", "invisible character U+200B"),
        ("```toml", "backticks"),
        (r'file = "C:\Users\me\counts.csv"', "/ in place of each backslash"),
        ("mu = 0,05", "decimal point"),
        ('mu = { prior = "normal", mean = 0,05, sigma = 1 }', "decimal point"),
        ("β = 1", "in quotes"),
    ],
)
def test_a_pasted_or_mistyped_line_gets_its_remedy(line, remedy):
    with pytest.raises(InputError) as refusal:
        parse_toml(line + "\n", "study.toml")
    assert remedy in str(refusal.value)


def test_a_number_in_quotes_is_told_to_lose_them():
    class Project(Table):
        horizon: float = 20.0

    faults = Faults("study.toml")
    faults.validate(Project, {"horizon": "15"})
    assert faults.found == ["study.toml: horizon: '15' should be a number, written without quotes"]
