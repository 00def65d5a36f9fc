"""What the figures draw."""

import gc

import numpy as np
import pytest
from matplotlib.colors import to_rgb
from matplotlib.image import imread

from fitting.report.drawing import BLUE, save, styled
from fitting.report.figures import changes, outlook
from fitting.report.figures.marks import BANDS, tint
from fitting.report.figures.pairs import most_related


def drawn(figure, run):
    """For each panel, the points of each named line."""
    with styled():
        panels = figure.draw(run)[0].axes
    return [{line.get_label(): line.get_xydata() for line in axes.lines} for axes in panels]


def a_year(count, days):
    return count * 365.25 / days


def test_totals_are_drawn_for_a_year_and_binomials_as_proportions(clinic_run):
    cases, share = drawn(outlook, clinic_run)
    yearly = [a_year(12, 92), 52, 55, 64, a_year(6, 31), a_year(5, 28), 74, 78, a_year(36, 90)]
    assert cases["observed"][:, 1] == pytest.approx(yearly)
    assert cases["below this value"] == pytest.approx(np.array([[2010.625, a_year(15, 92)]]))
    assert share["observed"] == pytest.approx(np.array([[2012.5, 28 / 200], [2015.5, 9 / 50]]))


def test_a_first_part_period_of_the_bands_is_scaled_to_a_whole_one(clinic_run):
    cases, share = drawn(outlook, clinic_run)
    assert cases["the model alone"][0, 0] == 2010.75
    # The share is the mean of x / 400, and the cases are the total of x.
    cases, share = (each["the model alone"][:, 1] for each in (cases, share))
    assert cases == pytest.approx(400 * share, rel=1e-4)


def test_a_refit_marks_what_is_new_and_rescales_the_earlier_bands(clinic_run):
    cases, share = drawn(changes, clinic_run)
    assert cases["new or revised"][:, 1] == pytest.approx([64, 78, a_year(36, 90)])
    before = 400 * share["expected before"][:, 1]
    assert cases["expected before"][:, 1] == pytest.approx(before, rel=1e-4)


def test_the_corner_plot_takes_the_related_pairs():
    draws = dict(zip("abcdefg", np.random.default_rng(0).normal(size=(7, 1000)), strict=True))
    draws["f"] = np.exp(-draws["b"])
    draws["g"] += draws["d"]
    assert most_related(draws) == ["b", "f", "d", "g"]


def test_a_png_is_small_and_keeps_its_white_and_the_colour_of_each_band(growth_run, tmp_path):
    with styled():
        save(outlook.draw(growth_run), tmp_path, "outlook")
    pixels = imread(tmp_path / "outlook.png")[..., :3]
    assert (pixels[0, 0] == 1).all()
    for *_, strength in BANDS.values():
        assert (abs(pixels - to_rgb(tint(BLUE, strength))).max(axis=2) < 0.01).sum() > 1000
    assert (tmp_path / "outlook.png").stat().st_size < 30_000


def test_garbage_is_collected_again_after_a_figure_that_failed():
    with pytest.raises(ZeroDivisionError), styled():
        raise ZeroDivisionError
    assert gc.isenabled()
