"""What the page refuses. All the data are invented."""

import re
from dataclasses import replace
from html import unescape
from io import BytesIO

import openpyxl
import pytest

from fitting.page import app
from fitting.report.workbook import workbook
from tests.studies import GROWTH_DATA, GROWTH_STUDY, POOL_MODEL

OWN = {"study.toml": GROWTH_STUDY, "model.toml": POOL_MODEL, "data.csv": GROWTH_DATA}


def add(client, files):
    parts = [(BytesIO(text.encode()), name) for name, text in files.items()]
    return client.ask("/secret/files", {"file": parts})


def test_every_address_needs_the_token(client):
    for rule in client.app.url_map.iter_rules():
        path, data = re.sub("<.*?>", "x", rule.rule), {} if "POST" in rule.methods else None
        for wrong in (path, f"/secre{path}", f"{path}?token=é", f"{path}?token="):
            assert client.ask(wrong, data).status_code == 403
        assert client.ask(f"/secret{path}", data).status_code != 403
    assert client.ask("/?token=secret").status_code == 200


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "clinic.example:8000"},
        {"Host": "127.0.0.1.clinic.example:8000"},
        {"Origin": "http://clinic.example"},
        {"Origin": "http://127.0.0.1:8001"},
        {"Origin": "null"},
    ],
)
def test_another_host_or_origin_is_refused_even_with_the_token(client, headers):
    sent = {f"HTTP_{key.upper()}": value for key, value in headers.items()}
    assert client.ask("/secret/", environ_overrides=sent).status_code == 403


def test_an_upload_is_limited_in_size(client):
    assert client.app.config["MAX_CONTENT_LENGTH"] == app.MAX_UPLOAD
    client.app.config["MAX_CONTENT_LENGTH"] = 1000
    response = add(client, {"big.csv": "1," * 1000})
    assert response.status_code == 413 and "limit" in response.text and not client.app.drafts


def test_a_name_is_no_path_and_text_stays_text(client, tmp_path):
    rows = "".join(f"{2010 + i},<i>{place},{i}\n" for i in range(5) for place in "ab")
    response = add(client, {"../../<b>up.csv": f"year,<u>place,food\n{rows}"})
    assert "from <b>up.csv" in unescape(response.text) and "<i>a" in unescape(response.text)
    assert not re.search("<[biu]>", response.text)
    assert [path.name for path in tmp_path.rglob("*")] == ["runs"]


@pytest.mark.parametrize("key", ["model", "data.file", "inputs.air.file"])
@pytest.mark.parametrize("form", ["{folder}/{name}", "../{name}", "{name}"])
def test_an_uploaded_study_names_no_other_file(client, tmp_path, monkeypatch, key, form):
    name = "private.toml" if key == "model" else "private.csv"
    for folder in (tmp_path, client.out):
        (folder / name).write_text(POOL_MODEL if key == "model" else GROWTH_DATA)
    monkeypatch.chdir(client.out)
    path = form.format(folder=tmp_path, name=name)
    study = {
        "model": GROWTH_STUDY.replace("model.toml", path),
        "data.file": GROWTH_STUDY.replace("data.csv", path),
        "inputs.air.file": f'{GROWTH_STUDY}[inputs.air]\nfile = "{path}"\ncolumn = "cases"',
    }[key]
    page = add(
        client, OWN | {"study.toml": study, "model.toml": f"{POOL_MODEL}[inputs]\nair = 1"}
    ).text
    assert f"{key}: " in page and "is not among the files that you added" in page


def test_an_uploaded_study_keeps_its_label_of_simulated_data(client):
    study = GROWTH_STUDY.replace("[data]", "[data]\nsimulated = true")
    assert 'id="simulated"' in add(client, OWN | {"study.toml": study}).text
    page = add(client, OWN).text
    assert "10 values were read" in page and 'id="simulated"' not in page


def test_only_the_files_of_a_run_are_served(client, tmp_path):
    (client.out / "run").mkdir()
    for path in (
        client.out / "run" / "summary.json",
        client.out / "other.txt",
        tmp_path / "other.txt",
    ):
        path.write_text("{}")
    assert client.ask("/secret/runs/run/saved/summary.json").status_code == 200
    for path in (
        "run/saved/../other.txt",
        "../saved/other.txt",
        "./saved/other.txt",
        "run/saved/%2e%2e/other.txt",
    ):
        assert client.ask(f"/secret/runs/{path}").status_code == 404


@pytest.mark.parametrize("text", ["=1+1", "{=1+1}", "https://clinic.example"])
def test_a_workbook_holds_text_as_text(growth_run, text):
    run = replace(growth_run, parameters=growth_run.parameters.assign(name=text))
    sheet = openpyxl.load_workbook(BytesIO(workbook(run)))["parameters"]
    assert (sheet["A2"].value, sheet["A2"].data_type, sheet["A2"].hyperlink) == (text, "s", None)
    assert sheet["B2"].value == pytest.approx(growth_run.parameters.iloc[0, 1])


def test_the_menus_hide_what_few_patients_share(client):
    rows = [f"{2010 + i % 9}-03-{1 + i % 28:02d},food allergy,Town\n" for i in range(90)]
    text = "".join(["date,diagnosis,village\n", *rows, "2015-05-05,rare disease,Hamlet\n"])
    menus = "".join(re.findall("(?s)<select.*?</select>", add(client, {"visits.csv": text}).text))
    assert "Town" in menus and "Hamlet" not in menus and "rare disease" not in menus
