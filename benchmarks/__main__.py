"""`make bench`: print each part as a table, and record it under reports/benchmarks/."""

import argparse
from pathlib import Path

import pandas as pd

from benchmarks import (
    clinics,
    compilation,
    inputs,
    optimisers,
    pooling,
    registers,
    samplers,
    scaling,
    waits,
)
from fitting.wording import number

RESULTS = Path("reports", "benchmarks")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--reference", type=Path, required=True)
    parser.add_argument("--petab", type=Path, required=True)
    parser.add_argument("--series", type=Path, required=True)
    parser.add_argument("parts", nargs="*", help="default: all")
    arguments = parser.parse_args()
    parts = {
        "samplers": lambda: samplers.measure(arguments.reference),
        "optimisers": lambda: optimisers.measure(arguments.petab),
        "compilation": compilation.measure,
        "waits": waits.measure,
        "scaling": scaling.measure,
        "inputs": inputs.measure,
        "registers": registers.measure,
        "clinics": clinics.measure,
        "ontario": lambda: pooling.ontario(arguments.series),
        "pooling": pooling.scaling,
    }
    if unknown := set(arguments.parts) - parts.keys():
        parser.error(f"no part is named {', '.join(unknown)}; choose from {', '.join(parts)}")
    RESULTS.mkdir(parents=True, exist_ok=True)
    for name in arguments.parts or parts:
        print(f"\n{name}", flush=True)
        records = []
        for record in parts[name]():
            records.append(record)
            pd.DataFrame(records).to_csv(RESULTS / f"{name}.csv", index=False)
        print(
            pd.DataFrame(records).to_string(index=False, float_format=number, na_rep=""), flush=True
        )


if __name__ == "__main__":
    main()
