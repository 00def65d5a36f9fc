from dataclasses import replace
from io import StringIO
from xml.etree import ElementTree

import pandas as pd

import fitting
from fitting.text.notebook import notebook_html


def shown(html):
    return ElementTree.parse(StringIO(html)).getroot()


def headings(result):
    return [cell.text for cell in shown(result._repr_html_()).iter("th")]


def test_a_users_text_stays_text_and_names_show_as_code():
    text = "<b>$x$ & y</b>"
    page = shown(notebook_html(text, [f"{text} of `a<b`"], pd.DataFrame({"name": [text]})))
    assert [page.find(path).text for path in ("h3", "p", ".//td")] == [text, f"{text} of ", text]
    assert page.find("p/code").text == "a<b" and "mathjax_ignore" in page.get("class")


def test_a_sampled_run_shows_the_posterior_and_no_empty_column(growth_run):
    assert headings(growth_run) == ["name", "q2.5", "q50", "q97.5", "identified"]


def test_a_least_squares_run_says_which_estimates_are_arbitrary(growth_run):
    flat = replace(growth_run, posterior=None, parameters=growth_run.parameters.assign(note="flat"))
    assert headings(flat) == ["name", "value", "se", "note"]


def test_a_grouped_run_that_was_not_saved_shows_no_folder():
    groups = pd.DataFrame({"group": ["A"], "status": ["converged"], "folder": [""]})
    run = fitting.GroupedRun("Clinics", False, groups, *[pd.DataFrame()] * 3, [], None)
    assert headings(run) == ["group", "status"]
