"""A message is a string that keeps its code, its arguments and its remedy wherever it goes."""

import copy
import json
import pickle

import numpy as np
import pytest

from fitting.errors import InputError
from fitting.messages import Message, Setting
from fitting.messages.catalogue import Entry, catalogue


@pytest.fixture
def message(monkeypatch):
    entry = Entry(
        "{rows:rows}: {series:quoted} {doubt}",
        "name {heading:quoted} in `[data] sum_over`",
        "add them up in the menus",
        {"data.sum_over": [["{heading}"]], "observe.{series}.where": []},
    )
    monkeypatch.setitem(catalogue(), "toy", entry)
    monkeypatch.setitem(catalogue(), "toy_doubt", Entry("is {times:counted time} too large"))
    doubt = Message("toy_doubt", times=np.int64(2))
    found = Message("toy", rows=np.array([4, 1]), series="a.b", heading="{Ward}", doubt=doubt)
    return found.at("clinic.csv").within("at_key", file="study.toml", key="data")


@pytest.mark.parametrize(
    "sent",
    [
        lambda message: message,
        copy.deepcopy,
        lambda message: pickle.loads(pickle.dumps(InputError(message))).faults[0],
        lambda message: Message.from_json(json.loads(json.dumps(message.to_json()))),
    ],
)
def test_a_message_keeps_its_data_and_both_wordings(message, sent):
    found = sent(message)
    start = "study.toml: data: clinic.csv: rows 2, 5: `a.b` is 2 times too large; "
    assert found == start + "name `{Ward}` in `[data] sum_over`"
    assert found.on_page == start + "add them up in the menus"
    assert (found.code, found.file, found.key) == ("toy", "study.toml", "data")
    assert (found.kind, found.arguments["rows"]) == (("toy", "toy_doubt"), [4, 1])
    assert found.remedy.settings == [
        Setting(("data", "sum_over"), [["{Ward}"]]),
        Setting(("observe", "a.b", "where"), []),
    ]


def test_a_text_with_no_code_is_a_fault_as_it_stands():
    [fault] = InputError("{no} field").faults
    assert fault == fault.on_page == "{no} field"
    assert (fault.file, fault.key, fault.remedy.text) == ("", "", "")
