"""Parse a user's expression into a sympy tree. The text is never evaluated."""

import math
import re
from collections.abc import Collection
from functools import reduce

import sympy as sp
from sympy.printing.str import StrPrinter

from fitting.errors import InputError, shorten, suggest
from fitting.messages import Message
from fitting.model.functions import CALLABLE, at_most, choose, less

MAX_CHARACTERS = 10_000
MAX_DEPTH = 100
MAX_EXACT_POWER = 64  # above this, whole numbers would be raised exactly, and without end

TIME = sp.Symbol("t")
RESERVED = {"t", "pi", *CALLABLE}
NAME = r"[^\W\d]\w*"
NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
TOKEN = re.compile(rf"{NUMBER}|{NAME}|\*\*|[<>]=?|\S")
# Signs that come along when an equation is pasted from a paper.
TYPESET = {"−": "-", "–": "-", "—": "-", "×": "*", "·": "*", "∗": "*", "≤": "<=", "≥": ">="}

# Each pair says "the first is less than the second"; the flag lets them be equal.
Comparison = tuple[tuple[sp.Expr, sp.Expr, bool], ...]


def check_name(name: str) -> None:
    """Refuse a name that an expression could not refer to."""
    if name in RESERVED:
        raise InputError(f"`{name}` has a meaning of its own in expressions; choose another name")
    if len(name) > 100 or not (re.fullmatch(NAME, name) and name.isidentifier()):
        raise InputError(Message("not_a_name", name=name))


def parse(source: object, names: Collection[str]) -> sp.Expr:
    """A number, or the text of an expression in `names`, as a tree."""
    if isinstance(source, bool) or not isinstance(source, int | float | str):
        raise InputError(f"{shorten(repr(source))} should be a number or an expression in quotes")
    if isinstance(source, float) and not math.isfinite(source):
        raise InputError(f"{source} should be a finite number")
    parser = _Parser(str(source), names)
    tree = parser.expression()
    parser.finish()
    return tree


def parse_comparison(source: object, names: Collection[str]) -> Comparison:
    """`a > b`, a chain such as `a < b <= c`, or several of these joined by `and`."""
    if not isinstance(source, str):
        raise InputError(f"{shorten(repr(source))} should be a comparison in quotes")
    parser = _Parser(source, names)
    pairs: list[tuple[sp.Expr, sp.Expr, bool]] = []
    while True:
        if not (chain := parser.chain(parser.sum())):
            raise parser.fault("should be a comparison with <, <=, > or >=, such as `a > b`")
        pairs += chain
        if not parser.take("and"):
            parser.finish()
            return tuple(pairs)


class _Parser:
    """Recursive descent, with the precedence of school algebra: -a^b is -(a^b)."""

    def __init__(self, text: str, names: Collection[str]) -> None:
        self.text, self.names = text, names
        if len(text) > MAX_CHARACTERS:
            raise self.fault(f"is longer than the limit of {MAX_CHARACTERS:,} characters")
        self.tokens = ["", *reversed(TOKEN.findall(text))]
        self.depth = 0
        self.unknown: dict[str, None] = {}

    @property
    def next(self) -> str:
        return self.tokens[-1]

    def take(self, *options: str) -> str:
        return self.tokens.pop() if self.next in options else ""

    def fault(self, message: str) -> InputError:
        return InputError(f'"{shorten(self.text)}" {message}')

    def unexpected(self, wanted: str) -> InputError:
        found = f"has `{shorten(self.next)}`" if self.next else "ends"
        hint = f"; type {TYPESET[self.next]} in its place" if self.next in TYPESET else ""
        return self.fault(f"{found} where {wanted} should be{hint}")

    def finish(self) -> None:
        if self.next:
            raise self.unexpected("an operator (+ - * / ^) or the end")
        if self.unknown:
            raise InputError(*map(self.unknown_name, list(self.unknown)[:5]))

    def unknown_name(self, name: str) -> str:
        hint = suggest(name, self.names)
        return f'unknown name `{shorten(name)}` in "{shorten(self.text)}"; {hint}'

    def chain(self, left: sp.Expr) -> list[tuple[sp.Expr, sp.Expr, bool]]:
        """The comparisons that follow `left`, as in `a < b <= c`; none if no sign does."""
        pairs = []
        while operator := self.take("<", "<=", ">", ">="):
            right = self.sum()
            low, high = (left, right) if operator[0] == "<" else (right, left)
            pairs.append((low, high, "=" in operator))
            left = right
        return pairs

    def expression(self) -> sp.Expr:
        """A sum; or comparisons, in a chain or joined by `and`, as 1 if all hold and else 0."""
        left = self.sum()
        tests = [(at_most if or_equal else less)(a, b) for a, b, or_equal in self.chain(left)]
        if tests and self.take("and"):
            self.depth += 1
            tests.append(self.expression())
            self.depth -= 1
        return sp.Mul(*tests) if tests else left

    def sum(self) -> sp.Expr:
        terms = [self.product()]
        while operator := self.take("+", "-"):
            terms.append(self.product() if operator == "+" else -self.product())
        return self.checked(sp.Add(*terms))

    def product(self) -> sp.Expr:
        factors = [self.power()]
        while operator := self.take("*", "/"):
            factors.append(self.power() if operator == "*" else self.checked(self.power() ** -1))
        return self.checked(sp.Mul(*factors))

    def power(self) -> sp.Expr:
        if self.depth > MAX_DEPTH:
            raise self.fault(f"is nested deeper than the limit of {MAX_DEPTH}")
        self.depth += 1
        if operator := self.take("+", "-"):
            tree = self.power() if operator == "+" else -self.power()
        else:
            tree = self.atom()
            if self.take("**", "^"):
                tree = self.checked(raised(tree, self.power()))
        self.depth -= 1
        return tree

    def atom(self) -> sp.Expr:
        if self.take("("):
            tree = self.expression()
            if not self.take(")"):
                raise self.unexpected("`)`")
            return tree
        if re.fullmatch(NUMBER, self.next):
            token = self.tokens.pop()
            whole = token.isdigit() and len(token) < 16
            return self.checked(sp.Integer(int(token)) if whole else sp.Float(float(token)))
        if not re.fullmatch(NAME, self.next):
            raise self.unexpected("a number, a name or `(`")
        name = self.tokens.pop()
        if self.take("("):
            return self.call(name)
        if name == "pi":
            return sp.Float(math.pi)
        if name not in self.names:
            self.unknown[name] = None
        return sp.Symbol(name)

    def call(self, name: str) -> sp.Expr:
        if name not in CALLABLE and (name != "if" or name in self.names):
            hint = "write * to multiply" if name in self.names else suggest(name, [*CALLABLE, "if"])
            raise self.fault(f"calls `{shorten(name)}`, which is not a function; {hint}")
        arguments = [self.expression()]
        while self.take(","):
            arguments.append(self.expression())
        if not self.take(")"):
            raise self.unexpected("`)`")
        if name == "if":
            if len(arguments) != 3:
                raise self.fault("should give `if` a condition, its value if true, and if false")
            return choose(*arguments)
        if name in ("min", "max"):
            if not 2 <= len(arguments) <= MAX_DEPTH:
                raise self.fault(f"should give `{name}` from 2 to {MAX_DEPTH} arguments")
            return reduce(CALLABLE[name], arguments)
        if len(arguments) > 1:
            raise self.fault(f"should give `{name}` one argument")
        if name == "sqrt":
            return self.checked(raised(arguments[0], sp.S.Half))
        return self.checked(CALLABLE[name](arguments[0]))

    def checked(self, tree: sp.Expr) -> sp.Expr:
        if not constants_fit(tree):
            raise self.fault(
                "holds a constant that is not a finite number that fits a float "
                "(too large, divided by zero, or the root or log of a negative number)"
            )
        return tree


def raised(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    """`base ** exponent`, with constants raised in floating point."""
    if base.is_Number and exponent.is_Number:
        try:
            return sp.Float(math.pow(base, exponent))
        except (ValueError, OverflowError):
            return sp.nan
    if exponent.is_Rational and max(abs(exponent.p), exponent.q) > MAX_EXACT_POWER:
        exponent = sp.Float(exponent)
    coefficient, rest = base.as_coeff_Mul()
    if exponent.is_Number and not exponent.is_Integer and abs(coefficient) != 1:
        return raised(abs(coefficient), exponent) * (sp.sign(coefficient) * rest) ** exponent
    return base**exponent


def constants_fit(tree: sp.Expr) -> bool:
    """Whether the constants in the top levels of a newly built tree are finite real floats."""
    parts = [factor for term in sp.Add.make_args(tree) for factor in sp.Mul.make_args(term)]
    atoms = [atom for part in parts for atom in part.as_base_exp() if atom.is_Atom]
    # A fraction is exact, so its parts could grow without end while its value stays small.
    atoms += [sp.Integer(atom.q) for atom in atoms if atom.is_Rational]
    return all(a.is_Symbol or (a.is_Number and math.isfinite(float(a))) for a in atoms)


class _Notation(StrPrinter):
    def _print_Function(self, node: sp.Expr) -> str:
        arguments, name = [self._print(each) for each in node.args], node.func.__name__
        if sign := {"less": "<", "at_most": "<="}.get(name):
            return f"({arguments[0]} {sign} {arguments[1]})"
        return f"{'if' if name == 'choose' else name}({', '.join(arguments)})"


def formula(tree: sp.Expr) -> str:
    """In the notation of a model file."""
    return _Notation({"full_prec": False}).doprint(tree).replace("**", "^")
