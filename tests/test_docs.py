"""The manual's examples run, and its links lead somewhere."""

import re
import shlex
from pathlib import Path

import pytest
import typer.main

import fitting
from fitting.cli import app
from validation.manual import BLOCK, DOCS, FOLLOWED, examples, slow_examples

PAGES = [DOCS.parent / "README.md", *sorted(DOCS.glob("*.md"))]
REFERENCE = (DOCS / "reference.md").read_text(encoding="utf-8")
COMMANDS = typer.main.get_command(app).commands


def quoted(text):
    return " ".join(re.findall(r"`([^`]+)`", text))


def flags_in(text):
    return set(re.findall(r"--[\w-]+", text))


def flags_of(command):
    return flags_in(" ".join(flag for each in COMMANDS[command].params for flag in each.opts))


def follow(page, allerfit):
    """Do as the page says: save each file under the name last given, and run each command."""
    text, output, position = (DOCS / page).read_text(encoding="utf-8"), "", 0
    for block in BLOCK.finditer(text):
        before, position = text[position : block.start()], block.end()
        if block[1] in ("csv", "toml"):
            Path(re.findall(r"\bas\s`(\S+)`", before)[-1]).write_text(block[2], encoding="utf-8")
        elif block[1] == "python":
            exec(block[2], {})
        elif block[1] == "sh":
            for line in block[2].splitlines():
                result = allerfit(*shlex.split(line, comments=True)[1:])
                assert result.status == 0, f"{line}\n{result.out}{result.err}"
                output += result.out
        else:
            assert block[2] in output
    return output


@pytest.mark.slow
def test_the_tutorial_works_as_written(allerfit):
    assert "A third less inhalant allergen" in follow("tutorial.md", allerfit)
    run = fitting.load_run("reports/clinic")
    assert run.summary["simulated_data"]
    assert run.changes["observations"] == {"added": 2, "revised": 0, "removed": 0}


def test_the_example_model_works_as_written(allerfit):
    assert "R0" in follow("your-own-model.md", allerfit)


@pytest.mark.slow
def test_the_examples_of_inputs_and_events_work_as_written(allerfit):
    assert "Half the pollen" in follow("inputs-and-events.md", allerfit)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_commands_use_real_flags(page):
    text = page.read_text(encoding="utf-8")
    for target in re.findall(r"\]\((?!http)([^)#]+)", text):
        assert (page.parent / target).exists(), target
    for block in BLOCK.finditer(text):
        for name, rest in re.findall(r"\ballerfit (\w+)([^#&\n]*)", block[2]):
            assert flags_in(rest) <= flags_of(name)


def test_every_example_but_the_clusters_is_followed_here_or_run_by_the_wheel_check():
    others = [page for page in PAGES if page.name not in FOLLOWED]
    shown = {command for page in others for command in examples(page.read_text(encoding="utf-8"))}
    assert all("--scheduler" in x or " serve" in x for x in shown - set(slow_examples()))


def test_examples_lose_their_comments_and_optional_parts():
    page = "allerfit prose\n```sh\nallerfit a && allerfit b [--json] [--out x]  # why\nls\n```\n"
    assert examples(page) == ["allerfit a", "allerfit b"]


@pytest.mark.parametrize("name", COMMANDS)
def test_the_reference_gives_each_command_with_exactly_its_flags(name):
    (usage,) = re.findall(rf"(?m)^\| `{name}\b([^`]*)`", REFERENCE.partition("## Make")[0])
    assert flags_in(usage) == flags_of(name)


def test_the_reference_names_all_that_a_run_holds(growth_run):
    summary, named = growth_run.summary, set(re.findall(r"\w[\w.]*", quoted(REFERENCE)))
    held = {path.name for path in growth_run.folder.iterdir() if not path.name.startswith(".")}
    held |= {*summary, *summary["least_squares"], *summary["seconds"], *growth_run.posterior}
    held |= {*growth_run.parameters, *growth_run.observations, *growth_run.projection}
    assert held | {*fitting.__all__} <= named | {name.removeprefix("fitting.") for name in named}
