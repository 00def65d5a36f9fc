"""Write libsbml's formulas in the notation of a model file. None is ever evaluated."""

import math
import re
from collections.abc import Callable, Iterator, Mapping
from functools import reduce
from itertools import pairwise
from typing import Any, NamedTuple

import libsbml

from fitting.errors import InputError, shorten
from fitting.model.expressions import MAX_CHARACTERS, MAX_DEPTH
from fitting.wording import counted

SUM, PRODUCT, POWER, ATOM = range(4)  # how tightly a formula holds together
AVOGADRO = 6.02214179e23  # as SBML defines it


class Formula(NamedTuple):
    text: str
    level: int = ATOM

    def at(self, level: int) -> str:
        """In brackets, unless it holds together at this level."""
        return self.text if self.level >= level else f"({self.text})"


def _kinds(**named: Any) -> dict[int, Any]:
    return {getattr(libsbml, f"AST_{name}"): value for name, value in named.items()}


CONSTANTS = _kinds(
    NAME_TIME="t",
    NAME_AVOGADRO=repr(AVOGADRO),
    CONSTANT_E="exp(1)",
    CONSTANT_PI="pi",
    CONSTANT_TRUE="1",
    CONSTANT_FALSE="0",
)
OF_ONE = _kinds(
    FUNCTION_ABS="abs({0})",
    FUNCTION_EXP="exp({0})",
    FUNCTION_LN="log({0})",
    FUNCTION_SIN="sin({0})",
    FUNCTION_COS="cos({0})",
    FUNCTION_TANH="tanh({0})",
    FUNCTION_TAN="(sin({0}) / cos({0}))",
    FUNCTION_COT="(cos({0}) / sin({0}))",
    FUNCTION_SEC="(1 / cos({0}))",
    FUNCTION_CSC="(1 / sin({0}))",
    FUNCTION_SINH="((exp({0}) - exp(-({0}))) / 2)",
    FUNCTION_COSH="((exp({0}) + exp(-({0}))) / 2)",
    LOGICAL_NOT="if({0}, 0, 1)",
)
OF_TWO = _kinds(
    RELATIONAL_LT="({0} < {1})",
    RELATIONAL_LEQ="({0} <= {1})",
    RELATIONAL_GT="({0} > {1})",
    RELATIONAL_GEQ="({0} >= {1})",
    RELATIONAL_EQ="({0} <= {1} <= {0})",
    RELATIONAL_NEQ="(({0} < {1}) + ({0} > {1}))",
    LOGICAL_IMPLIES="if({0}, {1}, 1)",
    FUNCTION_LOG="(log({1}) / log({0}))",
    FUNCTION_ROOT="(({1}) ^ (1 / ({0})))",
)
OF_ANY = _kinds(FUNCTION_MIN="min", FUNCTION_MAX="max", LOGICAL_OR="max")


def parse_infix(text: str) -> Any:
    """The tree of a formula in one of PEtab's tables, where `log` is the natural one."""
    if len(text) > MAX_CHARACTERS or text.count("(") > 10 * MAX_DEPTH:
        raise InputError(f'"{shorten(text)}" is too long')
    settings = libsbml.L3ParserSettings()
    settings.setParseLog(libsbml.L3P_PARSE_LOG_AS_LN)
    settings.setComparisonCaseSensitivity(True)
    settings.setParseUnits(False)
    settings.setParseAvogadroCsymbol(False)
    # PEtab's log(x, base) has its arguments the other way round, so it is read as a plain call.
    renamed = re.sub(r"\blog\s*\(", "_log(", text.replace("**", "^"))
    tree = libsbml.parseL3FormulaWithSettings(renamed, settings)
    if tree is None:
        raise InputError(f'"{shorten(text)}" is not a formula')
    return tree


def nodes(tree: Any) -> Iterator[Any]:
    yield tree
    for index in range(tree.getNumChildren()):
        yield from nodes(tree.getChild(index))


def written(
    tree: Any, name: Callable[[str], Formula], functions: Mapping[str, Any], depth: int = 0
) -> Formula:
    """`name` gives what each identifier stands for, and `functions` has the model's own."""
    if tree is None:
        raise InputError("has no formula")
    kind, called = tree.getType(), tree.getName()
    if kind in CONSTANTS:
        return Formula(CONSTANTS[kind])
    if kind == libsbml.AST_NAME:
        return name(called)
    if tree.isNumber():
        return number(tree.getValue())
    parts = [
        written(tree.getChild(i), name, functions, depth) for i in range(tree.getNumChildren())
    ]
    if kind == libsbml.AST_FUNCTION and called in functions:
        own = functions[called]
        keys = [own.getArgument(i).getName() for i in range(own.getNumArguments())]
        if len(keys) != len(parts) or depth > len(functions):
            raise InputError(f"calls `{called}` with the wrong arguments, or in a circle")
        bound = dict(zip(keys, parts, strict=True))
        result = written(own.getBody(), lambda x: bound.get(x) or name(x), functions, depth + 1)
    else:
        result = _applied(kind, called, parts)
    if len(result.text) > MAX_CHARACTERS:
        raise InputError(f"is longer than the limit of {MAX_CHARACTERS:,} characters")
    return result


def number(value: float) -> Formula:
    if not math.isfinite(value):
        raise InputError(f"holds {value}, and only finite numbers are supported")
    return Formula(repr(float(value)).removesuffix(".0"), SUM if value < 0 else ATOM)


def _applied(kind: int, called: str | None, parts: list[Formula]) -> Formula:
    texts, count = [part.text for part in parts], len(parts)
    if kind in (libsbml.AST_PLUS, libsbml.AST_TIMES, libsbml.AST_LOGICAL_AND) and count < 2:
        return parts[0] if parts else Formula("0" if kind == libsbml.AST_PLUS else "1")
    if kind == libsbml.AST_PLUS:
        return Formula(" + ".join(texts), SUM)
    if kind in (libsbml.AST_TIMES, libsbml.AST_LOGICAL_AND):
        return Formula(" * ".join(part.at(PRODUCT) for part in parts), PRODUCT)
    if kind == libsbml.AST_MINUS and count in (1, 2):
        return Formula(f"{texts[0] + ' - ' if count == 2 else '-'}{parts[-1].at(PRODUCT)}", SUM)
    if kind == libsbml.AST_DIVIDE and count == 2:
        return Formula(f"{parts[0].at(PRODUCT)} / {parts[1].at(POWER)}", PRODUCT)
    if kind in (libsbml.AST_POWER, libsbml.AST_FUNCTION_POWER) and count == 2:
        return Formula(f"{parts[0].at(ATOM)} ^ {parts[1].at(ATOM)}", POWER)
    if kind == libsbml.AST_FUNCTION_PIECEWISE and count:
        # With no `otherwise`, it is undefined where no piece holds.
        text = texts[-1] if count % 2 else "sqrt(-1 - t * t)"
        for index in range(count // 2 * 2 - 2, -1, -2):
            text = f"if({texts[index + 1]}, {texts[index]}, {text})"
        return Formula(text, ATOM if count > 1 else parts[0].level)
    if kind == libsbml.AST_LOGICAL_XOR and count:
        return Formula(reduce(lambda a, b: f"abs({a} - ({b}))", texts), SUM)
    if called == "_log" and count in (1, 2):
        return Formula(" / ".join(f"log({text})" for text in texts), PRODUCT)
    if called == "log2" and count == 1:
        return Formula(f"log({texts[0]}) / log(2)", PRODUCT)
    if kind in OF_ONE and count == 1:
        return Formula(OF_ONE[kind].format(*texts))
    if kind in OF_TWO and count >= 2:  # a chain of comparisons holds if each link does
        return Formula(" * ".join(OF_TWO[kind].format(*pair) for pair in pairwise(texts)), PRODUCT)
    if kind in OF_ANY and count:
        return Formula(f"{OF_ANY[kind]}({', '.join(texts)})") if count > 1 else parts[0]
    what = "an SBML delay" if kind == libsbml.AST_FUNCTION_DELAY else f"`{shorten(called)}`"
    raise InputError(f"uses {what} with {counted(count, 'argument')}, which is not supported")
