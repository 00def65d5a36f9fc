"""What programs may rely on. A later version may add to these lists, but takes nothing away."""

import inspect
import pickle

import pytest
import typer

import fitting
from fitting.cli import app

ARGUMENTS = {
    "fit": "study data out method seed ess max_minutes jobs scheduler progress starts population",
    "check": "study data population",
    "evaluate": "study data set",
    "simulate": "model until step set",
    "analyse": "model set",
    "project": "run scenarios horizon population",
    "assess": "run max_minutes jobs progress",
    "compare": "runs",
    "load_run": "folder",
    "load_model": "name_or_path",
}
ATTRIBUTES = {
    "Run": "status verdict summary changes folder parameters observations projection effects "
    "inputs posterior forecast rates population save plot",
    "GroupedRun": "status title simulated groups estimates outlook totals headlines folder "
    "forecast rates population alone subtotals changes save",
}
FLAGS = {
    "fit": "--data --out --method --seed --ess --max-minutes --jobs --scheduler --starts "
    "--population",
    "serve": "--port --out --no-browser",
    "evaluate": "--data --set --json",
    "import": "--out",
    "check": "--data --csv --population",
    "init": "--from",
    "list": "",
    "simulate": "--until --step --set",
    "analyse": "--set --json",
    "sweep": "--vary --until --out --set --show --phase --sobol --samples --seed",
    "reproduce": "--out",
    "project": "--scenarios --horizon --out --population",
    "assess": "--max-minutes --jobs",
    "compare": "--json --out",
}


def test_the_package_offers_only_the_chosen_names():
    assert set(dir(fitting)) == {*ARGUMENTS, *ATTRIBUTES, "InputError"}


@pytest.mark.parametrize("name", ARGUMENTS)
def test_each_function_keeps_its_arguments_in_order(name):
    kept = ARGUMENTS[name].split()
    assert list(inspect.signature(getattr(fitting, name)).parameters)[: len(kept)] == kept


@pytest.mark.parametrize("name", ATTRIBUTES)
def test_each_result_keeps_its_attributes(name):
    kind = getattr(fitting, name)
    assert set(ATTRIBUTES[name].split()) <= {*dir(kind), *kind.__annotations__}


def test_a_model_and_an_error_keep_their_attributes():
    model = fitting.load_model("mushayi2021")
    assert {"title", "source", "time_unit", "states", "parameters"} <= set(dir(model))
    assert fitting.InputError("a", "b").faults == ("a", "b")


@pytest.mark.parametrize("name", FLAGS)
def test_each_command_keeps_its_flags(name):
    command = typer.main.get_command(app).commands[name]
    assert set(FLAGS[name].split()) <= {flag for option in command.params for flag in option.opts}


def test_faults_and_progress_are_records_that_read_as_strings(growth_study):
    updates = []
    fitting.fit(growth_study, progress=updates.append)
    sampling = next(update for update in updates if update.stage == "Sampling")
    assert sampling == f"Sampling: {sampling.done:,} steps; next check at {sampling.total:,}"

    growth_study.write_text(growth_study.read_text().replace("poisson", "poison"))
    with pytest.raises(fitting.InputError) as raised:
        fitting.fit(growth_study)
    [fault] = pickle.loads(pickle.dumps(raised.value)).faults
    assert (fault.file, fault.key) == (str(growth_study), "observe.cases.noise")
    assert fault.startswith(f"{fault.file}: {fault.key}: 'poison' is not known")
