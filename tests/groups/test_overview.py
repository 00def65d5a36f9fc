import pandas as pd

import fitting
from fitting.groups import gathering
from fitting.groups.names import folder_of
from fitting.groups.overview import overview_page
from fitting.groups.saved import Saved, read_saved
from fitting.study.file import load_study
from fitting.study.groups import Groups, read_groups
from tests.groups.sites import QUICK, counts, study_of


def test_the_page_of_2000_groups_with_many_parameters_is_under_5_mb(tmp_path, fitted, monkeypatch):
    study = study_of(tmp_path, counts("A"))
    fitting.fit(study, out=tmp_path / "out", **QUICK)
    one, saved = read_groups(load_study(study)), read_saved(tmp_path / "out" / folder_of("A"))
    posterior = {f"rate_{i}": saved.summary["posterior"]["inflow"] for i in range(60)}
    big = Saved(saved.summary | {"posterior": posterior}, saved.bands, pd.DataFrame())
    monkeypatch.setattr(gathering, "read_saved", lambda _: big)
    monkeypatch.setattr(gathering.Totals, "add", lambda *_: None)
    names = [f"District hospital and outpatient clinic number {i}" for i in range(2000)]
    groups = Groups(one.study, dict.fromkeys(names, one.observations["A"]), {})

    page = overview_page(groups, gathering.gather(groups, {}, tmp_path), 0, tmp_path)
    assert len(page.encode()) < 5e6
    assert page.count('/report.html">') == 2000 and "2,000 tentative" in page
