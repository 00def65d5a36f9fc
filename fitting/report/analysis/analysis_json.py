"""What `allerfit analyse --json` prints."""

import json

from fitting.analysis.summary import Analysis
from fitting.files.plain_files import plain
from fitting.model.expressions import formula


def as_json(analysis: Analysis) -> str:
    """A number that does not exist is `null`."""
    states, free = analysis.model.states, analysis.disease_free
    elasticities = {} if analysis.main is None else analysis.elasticities[analysis.main]
    if analysis.r0 is not None:
        elasticities = {**elasticities, "R0": analysis.r0_elasticities}
    document = {
        "equilibria": [
            {
                "state": dict(zip(states, equilibrium.state, strict=True)),
                "eigenvalues": [[value.real, value.imag] for value in equilibrium.eigenvalues],
                "stable": equilibrium.stability == "stable",
                "stability": equilibrium.stability,
                "continuum": equilibrium.continuum,
                "approach": equilibrium.approach or None,
                "elasticities": analysis.elasticities.get(position),
            }
            for position, equilibrium in enumerate(analysis.equilibria)
        ],
        "R0": analysis.r0,
        "R0_formula": None if analysis.r0_formula is None else formula(analysis.r0_formula),
        "R0_note": analysis.r0_note or None,
        "disease_free": None if free is None else dict(zip(states, free, strict=True)),
        "elasticities": elasticities,
        "searched": analysis.searched,
        "conserved": {formula(total): value for total, value in analysis.totals},
        "notes": list(analysis.notes),
    }
    return json.dumps(plain(document), indent=2, allow_nan=False)
