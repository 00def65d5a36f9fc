"""An SBML model as one of ours: species are states, and rules and reactions are terms."""

import re
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import libsbml

from fitting.errors import InputError, shorten, suggest
from fitting.files.toml_files import Faults
from fitting.model.expressions import RESERVED
from fitting.model.sbml.file import read_sbml, time_unit
from fitting.model.sbml.mathml import PRODUCT, Formula, nodes, number, written

OURS = {*RESERVED, "if", "and", "time", "se", "chain", "draw", "ensemble"}  # a name gains a _
Tables = dict[str, dict[str, Any]]  # of a model file


class SbmlModel:
    """`outside` has the identifiers that PEtab's tables give values to, in the model or not."""

    def __init__(self, path: Path, outside: Collection[str] = ()) -> None:
        self._document = read_sbml(path)  # which owns all the rest
        self.model = model = self._document.getModel()
        self.faults, self.title, self.outside = Faults(str(path)), path.stem, outside
        self.functions = _by_id(model.getListOfFunctionDefinitions())
        self.species = _by_id(model.getListOfSpecies())
        self.reactions = _by_id(model.getListOfReactions())
        references = [x for r in self.reactions.values() for x, _ in _references(r) if x.isSetId()]
        self.elements = self.species | _by_id(
            [*model.getListOfCompartments(), *model.getListOfParameters(), *references]
        )
        rules = list(model.getListOfRules())
        self.assigned = {x.getVariable(): x.getMath() for x in rules if x.isAssignment()}
        self.rates = {x.getVariable(): x.getMath() for x in rules if x.isRate()}
        self.initial = {x.getSymbol(): x.getMath() for x in model.getListOfInitialAssignments()}
        self.states = [x for x in self.species | self.rates if x not in self.assigned]
        self.moving = self._moving()
        keys = [*self.elements, *self.reactions, *outside]
        self.taken = {*keys, *OURS}
        self.names = {key: self._fresh(key) if key in OURS else key for key in dict.fromkeys(keys)}
        self.unset: set[str] = set()  # what only a table gives a value
        # In a compartment that changes, it is the amount that is conserved, and so is the state.
        self.amounts = {
            key: self._fresh(f"{key}_amount")
            for key in self.states
            if self._volume(key) in self.moving and key not in self.rates
        }
        # `X_0` is the initial value of the state X, so if it is another thing, X is renamed.
        self.merged = {
            f"{key}_0"
            for key in self.states
            if key not in {*self.amounts, *OURS, *outside} and self._is_start(f"{key}_0", key)
        }
        for key in self.states:
            if f"{key}_0" in self.names.keys() - self.merged:
                self.names[key] = self._fresh(key)

    def formula(self, tree: Any, bound: Mapping[str, Formula] | None = None) -> Formula:
        def name(key: str) -> Formula:
            if bound and key in bound:
                return bound[key]
            if key not in self.names:
                hint = suggest(key, self.names)
                raise InputError(f"uses `{shorten(key)}`, which is not defined; {hint}")
            return Formula(self.names[key])

        return written(tree, name, self.functions)

    def state(self, key: str) -> str:
        return self.amounts.get(key, self.names[key])

    @property
    def uses_time(self) -> bool:
        laws = (each.getKineticLaw().getMath() for each in self.reactions.values())
        trees = (*self.assigned.values(), *self.rates.values(), *laws)
        return bool(self.model.getNumEvents()) or any("the time" in self._uses(x) for x in trees)

    @property
    def has_state_events(self) -> bool:
        triggers = (event.getTrigger().getMath() for event in self.model.getListOfEvents())
        return any(self._uses(tree) & self.moving - {"the time"} for tree in triggers)

    def setting(self, key: str) -> str:
        """The parameter that holds the value of `key` at the start."""
        if key in self.assigned or key in self.reactions:
            raise InputError(f"`{key}` follows a rule of the model, so it cannot be given a value")
        if key in self.amounts:
            raise InputError(f"a value for `{key}`, whose compartment changes, is not supported")
        return f"{self.state(key)}_0" if key in self.states else self.names[key]

    def document(self, defaults: Mapping[str, float] | None = None) -> dict[str, Any]:
        """The model file. `defaults` are for what the SBML gives no value."""
        tables: Tables = {"parameters": {}, "states": {}, "terms": {}, "equations": {}}
        for key in dict.fromkeys([*self.elements, *self.outside]):
            with self.faults.at(key):
                self._define(key, (defaults or {}).get(key), tables)
        flows: dict[str, list[str]] = {key: [] for key in self.species}
        for key, reaction in self.reactions.items():
            with self.faults.at(f"reaction {key}"):
                self._add_reaction(reaction, tables, flows)
        for key in self.states:
            with self.faults.at(key):
                tables["equations"][self.state(key)] = self._rate(key, flows.get(key, []))
        for key in {*self.assigned, *self.rates, *self.initial} - self.elements.keys():
            self.faults.add(key, "has a rule, but is not defined")
        events = []
        for index, event in enumerate(self.model.getListOfEvents(), start=1):
            with self.faults.at(f"event {event.getId() or index}"):
                events += self._events(event)
        self.faults.raise_any()
        if not self.states:  # of rules alone
            name = self._fresh("nothing")
            tables["states"][name], tables["equations"][name] = 0, 0
        title = self.model.getName() or self.model.getId() or self.title
        head = {"title": title, "time_unit": time_unit(self.model)}
        return head | tables | ({"event": events} if events else {})

    def _fresh(self, name: str) -> str:
        while name in self.taken or f"{name}_0" in self.taken:
            name += "_"
        self.taken |= {name, f"{name}_0"}
        return name

    def _uses(self, tree: Any) -> set[str]:
        found = () if tree is None else nodes(tree)
        return {"the time" if x.getType() == libsbml.AST_NAME_TIME else x.getName() for x in found}

    def _moving(self) -> set[str]:
        events = self.model.getListOfEvents()
        moving = {"the time", *self.states, *self.reactions}
        moving |= {x.getVariable() for event in events for x in event.getListOfEventAssignments()}
        uses = {key: self._uses(tree) for key, tree in self.assigned.items()}
        while more := {key for key, used in uses.items() if used & moving} - moving:
            moving |= more
        return moving

    def _is_start(self, key: str, state: str) -> bool:
        tree, own = self.initial.get(state), self.elements.get(key)
        plain = isinstance(own, libsbml.Parameter) and key not in {*self.moving, *self.assigned}
        return plain and tree is not None and tree.isName() and tree.getName() == key

    def _volume(self, key: str) -> str:
        """The compartment of a species whose name stands for a concentration."""
        if (species := self.species.get(key)) is None or species.getHasOnlySubstanceUnits():
            return ""
        own = self.model.getCompartment(species.getCompartment())
        return own.getId() if own and own.getSpatialDimensionsAsDouble() != 0 else ""

    def _start(self, key: str, default: float | None) -> float | str:
        """Its value at the start, as its name stands for it."""
        own = self.elements.get(key)
        if key in self.initial and (default is None or key in self.states):
            return self.formula(self.initial[key]).text
        if isinstance(own, libsbml.Species):
            size, sized = self.names.get(own.getCompartment(), "1"), self._volume(key)
            if own.isSetInitialConcentration():
                value = own.getInitialConcentration()
                return value if sized or not value else f"{number(value).text} * {size}"
            if own.isSetInitialAmount():
                value = own.getInitialAmount()
                return f"{number(value).text} / {size}" if sized and value else value
        elif isinstance(own, libsbml.Compartment) and (own.isSetSize() or default is None):
            return own.getSize() if own.isSetSize() else 1.0
        elif isinstance(own, libsbml.SpeciesReference) and own.isSetStoichiometry():
            return own.getStoichiometry()
        elif isinstance(own, libsbml.Parameter) and own.isSetValue() and default is None:
            return own.getValue()
        if default is None and key not in self.outside:
            raise InputError("has no value; give it one")
        if default is None:
            self.unset.add(key)
        return default or 0.0

    def _define(self, key: str, default: float | None, tables: Tables) -> None:
        name, own = self.names[key], self.elements.get(key)
        about = {"about": own.getName()} if own and own.getName() not in ("", key) else {}
        if key in self.assigned:
            tables["terms"][name] = self.formula(self.assigned[key]).text
        elif key in self.states:
            is_merged = f"{key}_0" in self.merged
            start = self._start(f"{key}_0", None) if is_merged else self._start(key, default)
            if key in self.amounts:
                size = self.names[self._volume(key)]
                tables["terms"][name] = f"{self.amounts[key]} / {size}"
                start = f"({start}) * {size}"
            tables["states"][self.state(key)] = {"initial": start, **about} if about else start
        elif key in self.initial and not (
            {key, *self._uses(self.initial[key])} & self.moving
            or key in {*self.outside, *self.merged}
        ):
            tables["terms"][name] = self._start(key, None)
        elif key not in self.merged:
            start = self._start(key, default)
            tables["parameters"][name] = {"value": start, **about} if about else start

    def _add_reaction(self, reaction: Any, tables: Tables, flows: dict[str, list[str]]) -> None:
        if (law := reaction.getKineticLaw()) is None:
            raise InputError("has no kinetic law")
        name, local = self.names[reaction.getId()], {}
        for parameter in map(law.getParameter, range(law.getNumParameters())):
            local[parameter.getId()] = own = Formula(self._fresh(f"{name}_{parameter.getId()}"))
            tables["parameters"][own.text] = parameter.getValue()
        tables["terms"][name] = self.formula(law.getMath(), local).text
        for reference, sign in _references(reaction):
            if reference.isSetStoichiometryMath():
                count = self.formula(reference.getStoichiometryMath().getMath())
            elif reference.isSetId():
                count = Formula(self.names[reference.getId()])
            else:
                count = number(reference.getStoichiometry())
            if reference.getSpecies() not in flows:
                raise InputError(f"uses `{reference.getSpecies()}`, which is not a species")
            factor = "" if count.text == "1" else f"{count.at(PRODUCT)} * "
            flows[reference.getSpecies()].append(f"{sign} {factor}{name}")

    def _rate(self, key: str, flows: list[str]) -> str:
        if key in self.rates:
            return self.formula(self.rates[key]).text
        species = self.species[key]
        if not flows or species.getBoundaryCondition() or species.getConstant():
            return "0"
        rate = re.sub(r"^\+ ", "", " ".join(flows))
        if factor := species.getConversionFactor() or self.model.getConversionFactor():
            rate = f"{self.names.get(factor, factor)} * ({rate})"
        size = "" if key in self.amounts else self._volume(key)
        return f"({rate}) / {self.names[size]}" if size else rate

    def _events(self, event: Any) -> list[dict[str, Any]]:
        changes, trigger = {}, event.getTrigger()
        for each in event.getListOfEventAssignments():
            key, value = each.getVariable(), self.formula(each.getMath())
            size = f" * {self.names[self._volume(key)]}" if key in self.amounts else ""
            changes[self.state(key) if key in self.names else key] = value.at(PRODUCT) + size
        tree = trigger and trigger.getMath()
        when = self.formula(tree).text
        if not changes:
            return []
        if tree.getType() == libsbml.AST_RELATIONAL_EQ and tree.getNumChildren() == 2:
            sides = [self.formula(tree.getChild(i)).text for i in (0, 1)]
            if "t" in sides:
                return [{"at": sides[1 - sides.index("t")], "set": changes}]
        equalities = [x for x in nodes(tree) if x.getType() == libsbml.AST_RELATIONAL_EQ]
        if any(self._uses(each) & self.moving for each in equalities):
            raise InputError("a trigger that tests a changing value for equality is not supported")
        found: list[dict[str, Any]] = [{"when": when, "set": changes}]
        if not trigger.getInitialValue():  # it fires at the start, if it holds there
            found.append({"at": 0, "set": {k: f"if({when}, {x}, {k})" for k, x in changes.items()}})
        return found


def _by_id(elements: Any) -> dict[str, Any]:
    return {element.getId(): element for element in elements}


def _references(reaction: Any) -> list[tuple[Any, str]]:
    sides = ((reaction.getListOfReactants(), "-"), (reaction.getListOfProducts(), "+"))
    return [(reference, sign) for side, sign in sides for reference in side]
