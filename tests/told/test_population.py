"""A population that the counts are in proportion to. All figures are invented."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
import tomli_w
from scipy.integrate import quad

import fitting
from fitting.design.join import read_design
from fitting.design.people import Growth
from fitting.loaders import Upload
from fitting.page.uploads import opened
from fitting.study.file import load_study
from fitting.study.people import with_population
from fitting.text.sentences import headlines
from fitting.workflows.init import write_template
from tests.told.test_month_lengths import problem_for, steady

COUNTS = pd.DataFrame({"year": range(2010, 2020), "cases": 3650})
LEVELS = ["q2.5", "q50", "q97.5"]


def people(later=1.0, size=50_000):
    """It is steady, but for growing by the factor `later` from 2020 to 2030."""
    years = [*range(2010, 2021), 2030, 2035, 2045]
    sizes = [size if year <= 2020 else size * later for year in years]
    return pd.DataFrame({"year": years, "population": sizes})


def by_age(variants=(("estimate", 2005, 2020, 1), ("medium", 2025, 2040, 2))):
    return pd.DataFrame(
        {"variant": name, "year": year, "sex": sex, "age_from": low, "age_to": high}
        | {"population": size * factor}
        for name, first, last, factor in variants
        for year, sex in product(range(first, last + 1, 5), ("female", "male"))
        for low, high, size in ((0, 14, 400), (15, 64, 550), (65, 99, 50), (100, None, 0))
    )


def figures(file, counts=COUNTS, data=None, **table):
    study = steady(population=table, data=data or {})
    loaded = with_population(load_study(study), file)
    design = read_design(loaded, counts)
    assert not design.observations.warnings
    return list(design.people[""].census.figures["value"])


def test_growth_is_geometric_between_figures_and_goes_on_as_in_the_last_five_years():
    table = pd.DataFrame({"start": [2000, 2010, 2012], "value": [100, 400, 400]})
    growth = Growth.through(table.assign(end=table["start"] + 1), 5)
    found = np.exp(growth.log_at(np.array([2000.5, 2005.5, 2011, 2017.5, 2022.5])))
    np.testing.assert_allclose(found, [100, 200, 400, 400 * 4**0.3, 400 * 4**0.6])
    starts = np.random.default_rng(0).uniform(1990, 2020, 10)
    means = growth.means(pd.DataFrame({"start": starts, "end": starts + 7}))
    exact = [
        quad(lambda t: np.exp(growth.log_at(t)), a, a + 7, points=growth.times)[0] / 7
        for a in starts
    ]
    np.testing.assert_allclose(means, exact)


def test_ages_and_sexes_are_summed_and_variants_follow_one_another():
    wanted = {"variant": ["estimate", "medium"]}
    assert figures(by_age(), where=wanted) == [2000] * 4 + [4000] * 4
    assert figures(by_age(), where=wanted | {"sex": "male"}) == [1000] * 4 + [2000] * 4
    both = by_age((("estimate", 2005, 2020, 1), ("medium", 2020, 2025, 1)))
    assert figures(both, where=wanted) == [2000] * 5


@pytest.mark.parametrize("times", [[2010, 2015, 2020], [2010.5, 2015.5, 2020.5]])
def test_a_years_figure_holds_at_its_middle(times):
    file = pd.DataFrame({"year": times, "population": [100, 200, 400]})
    design = read_design(with_population(load_study(steady()), file), COUNTS)
    assert np.exp(design.people[""].growth.log_at(2015.5)) == pytest.approx(200)


def test_a_figure_beside_several_counts_is_read_once():
    rows = [COUNTS.assign(sex=sex, cases=9 + i) for i, sex in enumerate(["female", "male"])]
    assert figures(None, pd.concat(rows).assign(population=700)) == [700] * 10
    apart = pd.concat([rows[0].assign(population=300), rows[1].assign(population=400)])
    assert figures(None, apart) == [700] * 10


THREE = by_age((("estimate", 2005, 2020, 1), ("low", 2025, 2030, 2), ("high", 2025, 2030, 3)))
ONE = by_age((("estimate", 2005, 2020, 1),))


@pytest.mark.parametrize(
    ("file", "table", "words"),
    [
        (THREE, {}, "another `variant`"),
        (THREE, {"where": {"variant": ["estimate", "low", "high"]}}, r"`\[population\] where`"),
        (pd.concat([ONE, ONE.query("age_from == 0").assign(age_from=5, age_to=17)]), {}, "overlap"),
        (ONE.drop(index=9), {}, "lacks a part for 2010"),
        (people().replace({"population": {50_000: 0}}), {}, "no number above 0 for 2010"),
        (people().assign(population=-5), {}, "is negative"),
        (people()[3:], {}, "runs from 2013 to 2046, and does not cover the data"),
        (people()[:9], {}, "runs from 2010 to 2019, and does not cover the data"),
        (people(), {"column": "heads"}, "has no column `heads`"),
        (None, {}, "has no column `population`"),
        (people(), {"per": 0}, "population.per"),
    ],
)
def test_an_unsafe_population_is_refused_by_name(file, table, words):
    with pytest.raises(fitting.InputError, match=words):
        figures(file, **table)


def test_only_counts_follow_it_unless_the_study_says_otherwise():
    study = steady(population={"file": "unused.csv"})
    count = study["observe"]["cases"]
    measured = {"expression": "x", "noise": "lognormal", "sigma": 0.1}
    study["observe"] |= {
        "tourists": count | {"per_head": False},
        "titre": measured,
        "rate": measured | {"over": "total", "unit": "per 100,000"},
        "living": measured | {"per_head": True},
    }
    found = {each.name: each.per_head for each in load_study(study).series}
    assert [name for name in found if found[name]] == ["cases", "living"]


def test_a_users_own_population_keeps_its_meaning():
    study = steady(inputs={"population": {}}, population={"column": "heads"})
    study["model"]["inputs"] = {"population": 1}
    study["observe"]["cases"]["expression"] = "daily * population"
    problem = problem_for(study, COUNTS.assign(population=7, heads=2.0 ** np.arange(10)))
    expected = 7 * 2.0 ** np.arange(-10, 0) / np.log(2)
    np.testing.assert_allclose(problem.predict(np.array([[1.0]])).mean[0], expected)


@pytest.fixture(scope="module")
def doubled(tmp_path_factory):
    out = tmp_path_factory.mktemp("population") / "run"
    return fitting.fit(steady(), COUNTS, out, ess=100, population=people(2))


def last(table, kind="expected"):
    rows = table[table["series"] == "cases"]
    return (rows[rows["kind"] == kind] if "kind" in rows else rows).iloc[-1]


@pytest.mark.slow
def test_twice_the_people_double_the_model_and_the_forecast_at_a_steady_rate(doubled):
    assert last(doubled.projection)["q50"] == pytest.approx(7300, rel=0.005)
    assert last(doubled.forecast)["q50"] == pytest.approx(7300, rel=0.03)
    saved = fitting.load_run(doubled.folder)
    assert list(saved.rates) == list(saved.forecast)
    np.testing.assert_allclose(
        last(saved.rates)[LEVELS].astype(float), last(saved.forecast)[LEVELS].astype(float)
    )


@pytest.mark.slow
def test_another_variant_needs_no_refit(doubled, tmp_path):
    tripled = fitting.project(doubled.folder, population=people(3, size=100_000))
    assert last(tripled.projection)["q50"] == pytest.approx(1.5 * last(doubled.projection)["q50"])
    assert last(tripled.rates)["q50"] == pytest.approx(3650, rel=0.03)
    assert not tripled.results.study.people.differs_from_fitted
    by_age().to_csv(tmp_path / "un.csv", index=False)
    table = {"file": "un.csv", "where": {"variant": "estimate"}}
    (tmp_path / "low.toml").write_text(tomli_w.dumps({"population": table}))
    flat = fitting.project(tripled.save(tmp_path / "run").folder, tmp_path / "low.toml")
    assert last(flat.projection)["q50"] == pytest.approx(3650, rel=0.005)
    assert "keep the growth of its last five years, 0% a year" in " ".join(headlines(flat.results))
    with pytest.raises(fitting.InputError, match="population.file: is missing"):
        fitting.project(doubled, {"population": {"per": 10}})


@pytest.mark.slow
def test_a_growth_that_the_fit_was_not_told_of_is_not_counted_twice():
    years = np.arange(2010, 2041)
    growing = pd.DataFrame({"year": years, "population": 1e5 * 1.03 ** (years - 2010)})
    study = steady()
    study["model"] |= {"parameters": {"daily": 10, "r": 0.02}, "equations": {"x": "r * x"}}
    study["estimate"]["r"] = {"prior": "normal", "mean": 0, "sigma": 0.1}
    counts = COUNTS.assign(cases=(growing["population"][:10] / 10).round())
    run = fitting.project(fitting.fit(study, counts, ess=100), population=growing)
    assert last(run.projection)["q50"] == pytest.approx(1e4 * 1.03**29, rel=0.02)
    assert last(run.rates)["q50"] == pytest.approx(1e4, rel=0.03)
    assert "Fit again with this population" in " ".join(headlines(run.results))


@pytest.mark.slow
def test_a_run_keeps_its_population_and_a_refit_tells_of_another(doubled, tmp_path):
    write_template(tmp_path / "copy", str(doubled.folder / "inputs"))
    for study in (doubled.folder / "inputs", tmp_path / "copy"):
        run = fitting.fit(study, out=tmp_path / "run", method="lsq")
        assert run.inputs["people.csv"] == doubled.inputs["people.csv"]
    again = fitting.fit(study, out=tmp_path / "run", method="lsq", population=people(3))
    assert again.changes["study_changes"] == ["population"]


SITES = [("East", "A"), ("East", "B"), ("West", "C")]
CLINICS = pd.concat(COUNTS.assign(province=a, clinic=b) for a, b in SITES)
GROUPED = steady(data={"group": ["province", "clinic"]})


def test_a_group_without_a_population_is_refused_by_name():
    file = pd.concat(people().assign(clinic=name) for name in "AB")
    with pytest.raises(fitting.InputError, match="West / C.*has no rows for `C`"):
        fitting.check(GROUPED, CLINICS, file)


@pytest.mark.slow
def test_the_total_has_rates_in_which_shared_people_count_once(tmp_path):
    file = pd.concat(people(2).assign(province=a, clinic=b.lower()) for a, b in SITES)
    fitting.fit(GROUPED, CLINICS, tmp_path / "run", ess=100, jobs=1, population=file)
    run = fitting.load_run(tmp_path / "run")
    assert last(run.rates)["q50"] == pytest.approx(last(run.forecast)["q50"] / 3)
    assert fitting.check(tmp_path / "run" / "inputs").observations["group"].nunique() == 3
    provinces = pd.concat(people(1).assign(province=name) for name in ("East", "West"))
    other = fitting.project(run, population=provinces)
    assert last(other.totals)["q50"] == pytest.approx(3 * 3650, rel=0.005)
    assert last(other.rates)["q50"] == pytest.approx(last(other.forecast)["q50"])


@pytest.mark.slow
def test_each_condition_has_its_own_in_a_later_projection_too(tmp_path):
    def of_each(*growths):
        return pd.concat(people(x).assign(clinic=k) for k, x in zip("ABC", growths, strict=True))

    def ends(run):
        rows = run.projection.query("series == 'cases' and kind == 'expected'")
        return list(rows.groupby("condition")["q50"].last() / 3650)

    study, counts = steady(data={"condition": "clinic"}), CLINICS.drop(columns="province")
    run = fitting.fit(study, counts, tmp_path / "run", ess=100, population=of_each(1, 2, 3))
    assert ends(run) == pytest.approx([1, 2, 3], rel=0.005)
    other = fitting.project(run.folder, population=of_each(4, 1, 2))
    assert ends(other) == pytest.approx([4, 1, 2], rel=0.005)
    assert list(other.rates) == list(other.forecast)


def test_the_page_takes_a_population_only_from_among_the_uploads():
    counts, file = (
        Upload(name, table.to_csv(index=False).encode())
        for name, table in (("counts.csv", COUNTS), ("un.csv", people()))
    )
    study, data = opened(steady(population={"file": "un.csv"}), [counts, file])
    assert data == [counts] and study.people.file is file
    with pytest.raises(fitting.InputError, match="population.file: .* is not among the files"):
        opened(steady(population={"file": "../un.csv"}), [counts, file])
