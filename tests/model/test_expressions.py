import contextlib
import math

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from fitting.compiled.codegen import apply, compile_source, generate
from fitting.errors import InputError
from fitting.model.algebra import differential, evaluate, resolve
from fitting.model.expressions import parse, parse_comparison

VALUES = {"a": 2.0, "b": 3.0, "lambda": 5.0, "β": 7.0, "I": 11.0, "E": 13.0}
CASES = {
    "a + b * 2": 8,
    "a - b - 1": -2,
    "a / b / 2": 1 / 3,
    "-a ^ 2": -4,
    "a ** b ** 2": 512,
    "a ^ -1 * b": 1.5,
    "2 * a ^ b + 1": 17,
    "lambda * β - I * I + E": -73,
    "1e-2 + .5 + 3.": 3.51,
    "min(a, b, 1) + max(a, b) + abs(a - b)": 5,
    "exp(log(a)) + sqrt(8 * a) + tanh(0)": 6,
    "sin(pi / a) * cos(pi * b)": -1,
    "sqrt(-2 * (a - b))": math.sqrt(2),
    "(a - b) ^ 7 + a ^ 0.5": math.sqrt(2) - 1,
}


@pytest.mark.parametrize(("text", "expected"), CASES.items())
def test_expressions_follow_school_algebra(text, expected):
    assert evaluate(parse(text, VALUES), VALUES) == pytest.approx(expected)


def test_generated_code_gives_the_same_values():
    function = compile_source(generate(list(VALUES), (), [parse(text, VALUES) for text in CASES]))
    found = apply(function, np.array(list(VALUES.values()))[:, None], len(CASES))
    assert found[:, 0] == pytest.approx(list(CASES.values()))


@pytest.mark.parametrize("text", CASES)
def test_derivatives_match_finite_differences(text):
    tree, step = parse(text, VALUES), 1e-6
    slope = differential({"a": sp.Integer(1), "b": sp.Integer(2)})(tree)
    above, below = (VALUES | {"a": 2 + h, "b": 3 + 2 * h} for h in (step, -step))
    expected = (evaluate(tree, above) - evaluate(tree, below)) / (2 * step)
    assert evaluate(slope, VALUES) == pytest.approx(expected, rel=1e-6, abs=1e-6)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("__import__('os').system('true')", "not a function"),
        ("a.real", "`.`"),
        ("a[0]", r"`\[`"),
        ("a if b else 1", "`if`"),
        ("2 a", "operator"),
        ("a(b)", r"write \* to multiply"),
        ("(a + b", r"`\)`"),
        ("", "ends"),
        ("lamda", "did you mean `lambda`"),
        ("exp(a, b)", "one argument"),
        ("min(a)", "arguments"),
        ("9 ** 9 ** 9 ** 9", "fits a float"),
        ("1e999", "fits a float"),
        ("9" * 400, "fits a float"),
        ("exp(1000)", "fits a float"),
        ("a / 0", "divided by zero"),
        ("sqrt(-1)", "negative"),
        ("(" * 40 + "2 * a" + ") ^ 60" * 40, "fits a float"),
        ("(" * 40 + "a / 3" + ") ^ 60" * 40, "fits a float"),
        ("(" * 101 + "a" + ")" * 101, "nested"),
        ("-" * 5000 + "a", "nested"),
        ("a + " * 2500 + "a", "10,000 characters"),
    ],
    ids=lambda value: value[:20],
)
def test_faulty_expressions_are_refused_with_the_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        parse(text, VALUES)


def test_an_expression_at_the_limit_of_nesting_works():
    expected = 2.0
    for _ in range(100):
        expected = math.tanh(1 + 3 * expected)
    tree = parse("tanh(1 + b * " * 100 + "a" + ")" * 100, VALUES)
    assert evaluate(tree, VALUES) == pytest.approx(expected)


def test_definitions_that_double_in_size_are_refused():
    names = [f"x{i}" for i in range(60)]
    terms = {
        b: parse(f"sin({a}) + cos({a})", names) for a, b in zip(names, names[1:], strict=False)
    }
    with pytest.raises(InputError, match="too large"):
        resolve(terms)


def test_a_chain_of_comparisons_holds_pairwise():
    a, b = sp.symbols("a b")
    assert parse_comparison("1 < a <= b and a > 0", VALUES) == (
        (1, a, False),
        (a, b, True),
        (0, a, False),
    )


PIECES = [
    *"ab()()+-*/^,<. 0129",
    "**",
    "e9",
    "1e308",
    "exp(",
    "log(",
    "sqrt(",
    "max(",
    "pi",
    "²",
    "\0",
]


@settings(max_examples=1500)
@given(st.lists(st.sampled_from(PIECES), max_size=12).map("".join) | st.text(max_size=12))
def test_any_text_is_a_real_expression_or_a_clean_refusal(text):
    with contextlib.suppress(InputError):
        assert evaluate(parse(text, VALUES), VALUES).dtype == float


def _trees(children):
    binary = st.tuples(children, st.sampled_from("+-*"), children)
    return binary.map(lambda t: f"({' '.join(t)})") | children.map("-sin({})".format)


@given(st.recursive(st.sampled_from(["a", "b", "2", "0.5"]), _trees, max_leaves=10))
def test_random_expressions_agree_with_python(text):
    expected = eval(text, {"a": 2.0, "b": 3.0, "sin": math.sin})
    assert evaluate(parse(text, VALUES), VALUES) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize(("text", "sign"), [("a – 1", "-"), ("−a", "-"), ("2 × a", r"\*")])
def test_a_typeset_sign_is_refused_with_the_one_to_type(text, sign):
    with pytest.raises(InputError, match=f"type {sign} in its place"):
        parse(text, ["a"])


def test_generated_functions_match_numpy_at_every_size_and_at_the_edges():
    rng = np.random.default_rng(0)
    edges = [
        0.0,
        1.0,
        -1.0,
        2.0,
        -2.0,
        -3.0,
        0.5,
        709.7,
        710.0,
        -745.0,
        -800.0,
        5e-324,
        1e308,
        np.nan,
    ]
    wide = rng.choice([-1, 1], 3000) * np.exp(rng.uniform(-700, 700, 3000))
    a = np.concatenate(
        [
            np.repeat(edges, len(edges)),
            wide,
            rng.uniform(-700, 700, 3000),
            rng.random(3000) * 2,
            [np.inf],
        ]
    )
    b = np.append(np.tile(edges, len(edges)), rng.uniform(-3, 3, len(a) - len(edges) ** 2))
    texts = ["exp(a)", "log(a)", "a ^ b", "a ^ 7", "a ^ -2.5", "min(a, b)", "max(a, b)", "sin(b)"]
    trees = [parse(text, "ab") for text in texts]
    found = apply(compile_source(generate("ab", (), trees)), np.array([a, b]), len(trees))
    usual = (abs(b) < 800) & ((abs(a) > 1e-40) & (abs(a) < 1e40) | (a == 0))
    for text, tree, values in zip(texts, trees, found, strict=True):
        kept, within = (usual, 1e-12) if "^" in text else (slice(None), 1e-15)
        expected = evaluate(tree, {"a": a, "b": b})[kept]
        assert values[kept] == pytest.approx(expected, rel=within, abs=1e-320, nan_ok=True), text
