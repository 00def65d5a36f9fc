"""The names that a study's expressions may use."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property

import sympy as sp

from fitting.errors import InputError, suggest
from fitting.files.toml_files import Faults
from fitting.model.algebra import names_in, substitute
from fitting.model.definition import Model
from fitting.model.expressions import parse
from fitting.study.definition import Trees


@dataclass(frozen=True)
class Scope:
    """It records a faulty expression in `faults`, and gives a stand-in so that checks can go on."""

    model: Model
    parameters: list[str]  # the model's, then the study's own
    driven: list[str]  # those of them that have a series under [inputs]
    faults: Faults

    @cached_property
    def everything(self) -> list[str]:
        return [*self.parameters, *self.model.states, *self.model.terms, "t"]

    @cached_property
    def constants(self) -> list[str]:
        """The parameters that time cannot change."""
        return [name for name in self.parameters if name not in self.driven]

    def expression(self, key: str, source: object, names: Collection[str] | None = None) -> sp.Expr:
        """One that uses only `names`, if those are given."""
        names = self.everything if names is None else names
        with self.faults.at(key):
            tree = substitute(parse(source, [*self.everything, *names]), self.model.terms)
            for name in sorted(names_in(tree) - set(names)):
                hint = (
                    f"; its value at the start is `{name}_0`" if name in self.model.states else ""
                )
                raise InputError(f"uses `{name}`, which changes with time{hint}")
            return tree
        return sp.Dummy()

    def values(self, key: str, table: Mapping[str, object], names: Collection[str]) -> Trees:
        """A table that gives some of `names` a constant value."""
        for name in table.keys() - {*names}:
            problem = "has a series under [inputs]" if name in self.driven else "is not a parameter"
            self.faults.add(f"{key}.{name}", f"{problem}; {suggest(name, names)}")
        return {k: self.expression(f"{key}.{k}", raw, self.constants) for k, raw in table.items()}
