"""Copy a study into a folder, as a starting point."""

import re
from pathlib import Path

import tomli_w

from fitting.design.files import MODEL, OBSERVATIONS, PEOPLE, STUDY, files_of, files_of_groups
from fitting.design.groups import read_groups
from fitting.design.join import read_design
from fitting.errors import InputError
from fitting.files import bundled
from fitting.files.toml_files import parse_toml, read_text
from fitting.loaders import Upload
from fitting.model import sbml
from fitting.model.file import load_model
from fitting.study import petab
from fitting.study.file import load_study

GUIDE = """\
# A study for allerfit. Edit it and its data file, then run:
#
#   allerfit check study.toml    to see what is read
#   allerfit fit study.toml      to fit it and write a report
#
# model        a bundled model (`allerfit list`) or a model file
# [data]       the file, as you keep it: CSV or a spreadsheet, long or wide;
#              leave_out = [{ from = "2020-04", to = "2020-12", why = "lockdown" }] skips a stretch
#              steps = [{ at = "2021-03", why = "new coding" }] declares a change of level
# [population] the file with the number of people, if the counts grow with it
# [observe.X]  a series in that file: what it measures in the model, and how noisy it is
# [fix]        parameters with a known value or formula; the rest keep the model's value
# [estimate]   parameters to learn, each with a prior: what you believed before these data;
#              X_level is the mean of the series X, so a prior in it suits a clinic of any size
# [derive]     quantities to work out from the parameters
# [questions]  comparisons, each answered with a probability
# [project]    how far past the data to look (horizon), and how finely (step)
# [[scenario]] a change to a parameter from some date, to set against the baseline

"""
STAND_IN = """\
# The data file holds SIMULATED counts. Once your own are in it, delete its `simulated` column
# and its first line, and delete `simulated = true` below.

"""


def write_template(folder: Path, source: str) -> list[Path]:
    """The files written, the study first. No file is ever overwritten."""
    study = load_study(source)
    if isinstance(study.data_file, Path) and Path(study.origin) in bundled.studies().values():
        text = read_text(Path(study.origin))  # with its comments
        files = {study.data_file.name: read_text(study.data_file)}
        text = re.sub(r'(?m)^file = ".*?"', f'file = "{study.data_file.name}"', text)
    else:  # tidied, since a user's own file may hold patient rows
        if study.data.group is None:
            tidy = files_of(read_design(study))
        else:
            (groups := read_groups(study)).raise_faults()
            tidy = files_of_groups(groups)
        files, document = {"data.csv": tidy[OBSERVATIONS]}, parse_toml(tidy[STUDY], STUDY)
        document["data"]["file"] = "data.csv"
        files |= {PEOPLE: tidy[PEOPLE]} if PEOPLE in tidy else {}
        model = study.document["model"] if study.document["model"] in bundled.models() else MODEL
        text = tomli_w.dumps(document | {"model": model})
    if study.document["model"] not in bundled.models():
        files[MODEL] = study.model.text
    files = {STUDY: GUIDE + (STAND_IN if study.data.simulated else "") + text, **files}

    return _write_new(folder, files)


def write_import(path: Path, folder: Path) -> list[Path]:
    """A PEtab problem or an SBML model as our own files, once they are known to load."""
    if path.suffix.lower() in sbml.SUFFIXES:
        return _write_new(folder, {MODEL: load_model(path).text})
    if path.suffix.lower() not in petab.SUFFIXES:
        raise InputError(f"{path}: should be a PEtab problem (.yaml) or an SBML model (.xml)")
    study = load_study(path)
    read_design(study)
    assert isinstance(study.data_file, Upload)
    data = {study.data_file.name: study.data_file.content.decode()}
    return _write_new(
        folder, {STUDY: GUIDE + tomli_w.dumps(study.document), MODEL: study.model.text} | data
    )


def _write_new(folder: Path, files: dict[str, str]) -> list[Path]:
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: is a file; name a folder")
    if taken := [folder / name for name in files if (folder / name).exists()]:
        raise InputError(
            *(f"{path}: exists, and is left as it is; name a new folder" for path in taken)
        )
    folder.mkdir(parents=True, exist_ok=True)
    for name, content in files.items():
        (folder / name).write_text(content, encoding="utf-8")
    return [folder / name for name in files]
