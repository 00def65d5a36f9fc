"""Small SBML models and PEtab problems, written for these tests. The data are invented."""

import libsbml

YAML = """format_version: 1
parameter_file: parameters.tsv
problems:
- sbml_files: [model.xml]
  condition_files: [conditions.tsv]
  observable_files: [observables.tsv]
  measurement_files: [measurements.tsv]
"""


def math(element, text):
    assert element.setMath(libsbml.parseL3Formula(text)) == 0
    return element


def pool(size=2.0):
    """The concentration A gains `inflow / size` and loses `k A`. The model is `.getModel()`."""
    document = libsbml.SBMLDocument(3, 2)
    model = document.createModel("pool")
    cell = model.createCompartment()
    cell.setId("cell"), cell.setSize(size), cell.setConstant(False), cell.setSpatialDimensions(3)
    species = model.createSpecies()
    species.setId("A"), species.setCompartment("cell"), species.setInitialAmount(6)
    species.setHasOnlySubstanceUnits(False), species.setBoundaryCondition(False)
    species.setConstant(False)
    parameter(model, "k", 0.5), parameter(model, "inflow", 0)
    for name, law in {"made": "inflow", "lost": "cell * k * A"}.items():
        reaction = model.createReaction()
        reaction.setId(name), reaction.setReversible(False)
        side = reaction.createProduct() if name == "made" else reaction.createReactant()
        side.setSpecies("A"), side.setStoichiometry(1), side.setConstant(True)
        math(reaction.createKineticLaw(), law)
    return document


def parameter(model, name, value=None):
    created = model.createParameter()
    created.setId(name), created.setConstant(False)
    if value is not None:
        created.setValue(value)


def saved(document, folder):
    (folder / "model.xml").write_text(libsbml.writeSBMLToString(document), encoding="utf-8")
    return folder / "model.xml"


TABLES = {
    "parameters": """parameterId|parameterScale|lowerBound|upperBound|nominalValue|estimate
k|log10|0.001|100|0.25|1
gain|lin|0|10|3|1
sd|log10|0.01|10|0.2|0""",
    "conditions": "conditionId|inflow|A\nfed|4|\nstarved|0|\nrefilled|0|5",
    "observables": """observableId|observableFormula|noiseFormula|observableTransformation|\
noiseDistribution
plain|observableParameter1_plain * A|noiseParameter1_plain|lin|normal
logged|A ** 2 + log(8, 2)|sd|log10|laplace""",
    "measurements": """observableId|preequilibrationConditionId|simulationConditionId|time|\
measurement|observableParameters|noiseParameters
plain|fed|starved|4|9|gain|0.5
logged||starved|2|6||
plain|fed|refilled|4|2|1|sd
plain||fed|inf|23|gain|2
plain|fed|starved|4|8.5|gain|0.5""",
}


def problem(folder, document=None, **changes):
    """Each of `changes` is a pair: the text to replace in that table, and the new."""
    saved(document or pool(), folder)
    for name, text in {**TABLES, "problem": YAML}.items():
        old, new = changes.get(name, ("", ""))
        assert old in text
        path = folder / f"{name}.{'yaml' if name == 'problem' else 'tsv'}"
        path.write_text(text.replace(old, new).replace("|", "\t") + "\n", encoding="utf-8")
    return path
