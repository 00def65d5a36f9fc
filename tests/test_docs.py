"""The manual's examples run, and its links lead somewhere."""

import re
import shlex
from pathlib import Path

import pytest
import typer.main

import fitting
from fitting.cli import app

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"(?ms)^```(\w*)\n(.*?)^```$")


def follow(page, allerfit):
    """Do as the page says: save each file under the name last given, and run each command."""
    text, output, position = (ROOT / "docs" / page).read_text(encoding="utf-8"), "", 0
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


def test_the_tutorial_works_as_written(allerfit):
    assert "A third less inhalant allergen" in follow("tutorial.md", allerfit)
    run = fitting.load_run("reports/clinic")
    assert run.summary["simulated_data"]
    assert run.changes["observations"] == {"added": 2, "revised": 0, "removed": 0}


def test_the_example_model_works_as_written(allerfit):
    assert "R0" in follow("your-own-model.md", allerfit)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_commands_use_real_flags(page):
    text, commands = page.read_text(encoding="utf-8"), typer.main.get_command(app).commands
    for target in re.findall(r"\]\((?!http)([^)#]+)", text):
        assert (page.parent / target).exists(), target
    for block in BLOCK.finditer(text):
        for name, rest in re.findall(r"\ballerfit (\w+)([^#&\n]*)", block[2]):
            flags = {flag for parameter in commands[name].params for flag in parameter.opts}
            assert set(re.findall(r"--[\w-]+", rest)) <= flags
