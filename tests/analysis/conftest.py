"""Textbook models whose equilibria are known in closed form."""

import pytest
import tomli_w

from fitting.model.file import parse_model

SEIR = {"E": "beta*S*I/N - (sigma + mu)*E", "I": "sigma*E - (gamma + mu)*I", "R": "gamma*I - mu*R"}
SEIR_PARTS = {
    "states": {"S": 990, "E": 0, "I": 10, "R": 0},
    "terms": {"N": "S + E + I + R"},
    "reproduction": {"infected": ["E", "I"], "new_infections": {"E": "beta*S*I/N"}},
}
SEIR_RATES = {"beta": 0.6, "sigma": 0.25, "gamma": 0.2, "mu": 0.01}
MODELS = {
    "seir": {
        "parameters": {**SEIR_RATES, "Lambda": 20},
        "equations": {"S": "Lambda - beta*S*I/N - mu*S", **SEIR},
        **SEIR_PARTS,
    },
    "constant seir": {
        "parameters": SEIR_RATES,
        "equations": {"S": "mu*N - beta*S*I/N - mu*S", **SEIR},
        **SEIR_PARTS,
    },
    "sir": {
        "parameters": {"beta": 0.002, "gamma": 0.5},
        "states": {"S": 762, "I": 1, "R": 0},
        "equations": {"S": "-beta*S*I", "I": "beta*S*I - gamma*I", "R": "gamma*I"},
        "reproduction": {"infected": ["I"], "new_infections": {"I": "beta*S*I"}},
    },
    "allee": {
        "parameters": {"r": 1, "A": 20, "K": 100},
        "states": {"x": 30},
        "equations": {"x": "r*x*(x/A - 1)*(1 - x/K)"},
    },
    "budworm": {
        "parameters": {"r": 0.5, "K": 10},
        "states": {"x": 1},
        "equations": {"x": "r*x*(1 - x/K) - x^2/(1 + x^2)"},
    },
    "backward": {
        "parameters": {"beta": 0.8, "c": 6, "gamma": 1},
        "states": {"S": 0.7, "I": 0.3},
        "terms": {"new": "beta*(1 + c*I)*S*I"},
        "equations": {"S": "gamma*I - new", "I": "new - gamma*I"},
        "reproduction": {"infected": ["I"], "new_infections": {"I": "new"}},
    },
    "lotka-volterra": {
        "parameters": {"a": 1.1, "b": 0.4, "c": 0.4, "d": 0.1},
        "states": {"x": 10, "y": 5},
        "equations": {"x": "a*x - b*x*y", "y": "d*x*y - c*y"},
    },
    "brusselator": {
        "parameters": {"a": 1, "b": 3},
        "states": {"x": 1, "y": 1},
        "equations": {"x": "a - (b + 1)*x + x^2*y", "y": "b*x - x^2*y"},
    },
    "seasonal": {
        "parameters": {"a": 2, "size": 0.5, "k": 4},
        "states": {"x": 1},
        "equations": {"x": "a*(1 + size*sin(t)) - k*x"},
    },
    "host and vector": {
        "parameters": {"a": 0.3, "b": 0.5, "r": 0.1, "m": 0.2},
        "states": {"h": 0.01, "v": 0},
        "equations": {"h": "a*v*(1 - h) - r*h", "v": "b*h*(1 - v) - m*v"},
        "reproduction": {
            "infected": ["h", "v"],
            "new_infections": {"h": "a*v*(1 - h)", "v": "b*h*(1 - v)"},
        },
    },
}


@pytest.fixture
def textbook():
    """A textbook model by its name, with other values for some parameters."""
    return lambda name, **values: parse_model(tomli_w.dumps(MODELS[name])).with_values(values)


@pytest.fixture
def equations():
    """A model from `state=(initial value, rate of change)`."""

    def build(**states):
        tables = {
            "states": {name: initial for name, (initial, _) in states.items()},
            "equations": {name: rate for name, (_, rate) in states.items()},
        }
        return parse_model(tomli_w.dumps(tables))

    return build
