"""A modeller's series are named after states, and those names can look like anything else."""

import pytest

from fitting.loaders import DataSettings, Wanted, load_observations

SETS = [
    ["S", "I1", "T1", "I2", "T2", "R"],  # T1 is also a French quarter
    ["T", "S", "A", "C", "E"],
    ["Q1", "Q2", "H1", "S1", "S2", "W1"],
    ["M", "F", "N"],
    ["X_f", "X_i", "x", "X"],
    ["y1", "y2", "y10"],
    ["total", "cases", "n", "tested"],
    ["children", "adults", "hospital"],
    ["mean", "rate", "prevalence"],
]


@pytest.mark.parametrize("names", SETS, ids=" ".join)
@pytest.mark.parametrize("layout", ["wide", "long"])
@pytest.mark.parametrize("first", [1, 2010])
def test_a_series_is_found_by_its_very_name(tmp_path, names, layout, first):
    times = range(first, first + 6)
    values = {(name, t): 100 * i + t - first + 0.5 for i, name in enumerate(names) for t in times}
    if layout == "wide":
        rows = [["time", *names], *([t, *(values[name, t] for name in names)] for t in times)]
    else:
        rows = [["period", "series", "value"], *([t, n, x] for (n, t), x in values.items())]
    path = tmp_path / "data.csv"
    path.write_text("\n".join(",".join(map(str, row)) for row in rows))

    table = load_observations([path], [Wanted(name) for name in names], DataSettings()).table

    assert table.set_index(["series", "start"])["value"].to_dict() == values
