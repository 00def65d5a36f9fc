import numpy as np
import pytest
import sympy as sp

from fitting.analysis.flows import transfers
from fitting.analysis.surfaces import Surface
from fitting.commands.analysis import reproduce
from fitting.errors import InputError
from fitting.model.file import load_model
from fitting.papers.file import Row, papers
from fitting.papers.quantities import Quantities
from fitting.papers.replication import replicate
from fitting.papers.verdicts import judge


@pytest.mark.parametrize("name", papers())
def test_a_paper_differs_exactly_where_an_erratum_says_so(name):
    replication = replicate(name)
    for check, findings in replication.checks:
        assert bool(check.erratum) == any(f.verdict == "differs" for f in findings), check.heading
        assert np.isfinite([n for finding in findings for n in finding.numbers]).all()
    for _, result in replication.experiments:
        if isinstance(result, Surface):
            assert result.stable.all()
        else:
            assert not getattr(result, "courses", result).failures


@pytest.mark.parametrize("name", papers())
def test_the_flows_of_the_diagram_add_up_to_the_equations(name):
    model = load_model(name)
    rest = {None: 0, **model.equations}
    for transfer in transfers(model):
        flow = transfer.rate * (sp.Symbol(transfer.source) if transfer.source else 1)
        rest[transfer.source] += flow
        rest[transfer.target] -= flow
    assert all(sp.expand(rest[state]) == 0 for state in model.states)


@pytest.mark.parametrize(
    ("printed", "verdict"),
    [
        ("1.23", "agrees"),
        ("1.24", "differs"),
        ("1.230", "differs"),
        ("1.2345679000", "agrees but for the last digits"),
        ("", "not printed"),
    ],
)
def test_a_printed_number_is_held_to_its_own_digits(printed, verdict):
    row = Row(what="x", value="x", printed=printed)
    assert judge(row, Quantities({"x": 1.23456789}, {})).verdict == verdict


@pytest.mark.slow
def test_the_page_states_errata_and_assumptions(tmp_path):
    reproduce("mushayi2021", tmp_path)
    page = (tmp_path / "mushayi2021.html").read_text(encoding="utf-8")
    assert all(text in page for text in ("equation (3.15)", "S_0 = 500", "405.6141443", "20,000"))
    assert (tmp_path / "mushayi2021" / "verdicts.csv").exists()


def test_an_unknown_paper_gets_a_suggestion(tmp_path):
    with pytest.raises(InputError, match="did you mean `asih2023`"):
        reproduce("asih2024", tmp_path)
