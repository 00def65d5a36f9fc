"""The report in a real browser."""

import csv

import pytest

from fitting.wording import distinct
from tests.report.clinic import CASES, QUESTION, SCENARIO, TITLE

UNFOLD = "document.querySelectorAll('details').forEach(fold => fold.open = true)"


def saved(page, name):
    """The rows of the file that a table's button saves."""
    page.evaluate(UNFOLD)
    with page.expect_download() as download:
        page.locator(f".table:has([data-name={name}]) + button").click()
    assert download.value.suggested_filename == f"{name}.csv"
    return list(csv.DictReader(download.value.path().read_text("utf-8-sig").splitlines()))


def test_it_opens_on_a_phone_with_no_error_request_broken_figure_or_sideways_scroll(
    visit, clinic_run
):
    seen = visit(clinic_run.folder, 390, 844)
    seen.page.evaluate(UNFOLD)
    images = seen.page.evaluate("[...document.images].map(i => [i.naturalWidth, i.alt])")
    assert len(images) >= 10
    assert all(width > 0 and alt.startswith("Simulated data. ") for width, alt in images)
    assert seen.page.evaluate("document.documentElement.scrollWidth") == 390
    assert seen.errors == []
    assert [address for address in seen.requests if not address.startswith("data:")] == []


@pytest.mark.parametrize(("width", "height"), [(1280, 800), (390, 844)])
def test_the_first_screen_has_the_answer_the_verdict_and_a_figure(visit, growth_run, width, height):
    page = visit(growth_run.folder, width, height).page
    for part in ("#verdict", "#answer", "img"):
        box = page.locator(part).first.bounding_box()
        assert box["y"] + box["height"] <= height, part
    assert "conditional on the model" in page.inner_text("#answer")
    assert page.locator("details[open], #simulated, #not-converged, #changed").count() == 0


def test_a_refit_opens_with_what_changed_under_the_simulated_banner(visit, clinic_run):
    page = visit(clinic_run.folder).page
    order = page.evaluate("[...document.querySelectorAll('[id]')].map(part => part.id)")
    assert order[:4] == ["simulated", "changed", "verdict", "answer"]
    text = page.inner_text("#changed")
    assert "2 observations added and 1 observation revised" in text
    assert "Surprise: 1 of 2" in text
    flagged = page.inner_text("[data-name=forecasts] .flagged")
    assert "Jan 2017 to Mar 2017\t36\tSURPRISE" in flagged


def test_hostile_names_stay_text(visit, clinic_run):
    page = visit(clinic_run.folder).page
    page.evaluate(UNFOLD)
    assert page.inner_text("h1") == TITLE
    assert all(name in page.inner_text("main") for name in (CASES, SCENARIO, QUESTION))
    assert CASES in page.locator("#changed code").all_inner_texts()
    assert page.locator("main script, main b, main i, img[onerror]").count() == 0
    assert page.evaluate("window.hacked") is None


def test_a_saved_table_has_numbers_guarded_text_and_the_simulated_mark(visit, clinic_run):
    page = visit(clinic_run.folder).page
    rows = saved(page, "observations")
    assert [row["value"] for row in rows[:3]] == ["below 15", "12", "52"]
    assert {row["series"] for row in rows} == {f"'{CASES}", "share"}
    assert {row["simulated_data"] for row in rows} == {"true"}
    assert [row["out of"] for row in rows[-3:]] == ["", "200", "50"]
    ends = [float(rows[2][f"95% predictive, {end}"]) for end in ("from", "to")]
    assert ends == pytest.approx(list(clinic_run.observations.loc[2, ["q2.5", "q97.5"]]), rel=0.01)
    assert f"'{CASES}" in saved(page, "goodness-of-fit")[0]


def test_a_saved_table_of_real_data_is_not_marked(visit, growth_run):
    rows = saved(visit(growth_run.folder).page, "questions")
    assert rows == [{"statement": "It grows", "probability": "over 99%"}]


def test_printing_unfolds_everything_and_folds_it_again(visit, growth_run):
    page = visit(growth_run.folder).page
    count = "document.querySelectorAll('details:not([open])').length"
    before = page.evaluate(count)
    page.evaluate(f"addEventListener('beforeprint', () => window.left = {count})")
    assert page.pdf().startswith(b"%PDF")
    assert page.evaluate("window.left") == 0 < before == page.evaluate(count)


def test_a_scenario_and_its_warning_show_unfolded_and_its_effect_saves_as_numbers(
    visit, clinic_run
):
    page, (scenario,) = visit(clinic_run.folder).page, clinic_run.summary["scenarios"]
    text = page.inner_text("#what-if")
    assert SCENARIO in text and "It changes decay, whose value was assumed" in text
    row, averted = saved(page, "averted")[0], scenario["series"][CASES]["averted"]
    cells = [float(row[key]) for key in ("95% interval, from", "averted", "95% interval, to")]
    assert cells == pytest.approx([averted[key] for key in ("q2.5", "q50", "q97.5")], rel=0.01)


@pytest.mark.parametrize(("width", "height"), [(1280, 800), (390, 844)])
def test_two_screens_say_what_to_do(visit, growth_run, width, height):
    box = visit(growth_run.folder, width, height).page.locator("#to-do li").last.bounding_box()
    assert box["y"] + box["height"] <= 2 * height


def test_a_chart_gives_its_numbers_to_the_pointer_and_the_keyboard(visit, growth_run):
    page = visit(growth_run.folder).page
    chart, end = page.locator("img").first, growth_run.summary["forecast"]["cases"]["end"]
    box = chart.bounding_box()
    chart.hover(position={"x": 0.96 * box["width"], "y": 0.3 * box["height"]})
    median, low, high = distinct(end["q50"], end["q2.5"], end["q97.5"])
    assert page.inner_text(".tip").startswith(f"2039\nforecast: {median} (95%: {low} to {high})")
    chart.press("ArrowRight")
    assert page.inner_text(".tip").startswith("2010\nobserved: 45\n")
