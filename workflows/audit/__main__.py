"""Run the whole audit with `python -m workflows.audit`. It exits with 1 if any part fails."""

import argparse
import contextlib
import sys

from dpdask.compute.job import Job
from dpdask.compute.options import ComputeOptions
from workflows.audit import (
    cell_sensitivities,
    derived,
    group_sensitivities,
    strata_sensitivities,
    trait_sensitivities,
)
from workflows.audit.end_to_end import TRIALS, audit
from workflows.audit.faults import FAULTS
from workflows.audit.sensitivities import BOUNDS, KERNELS, search
from workflows.tables import heading, row

RUNS = 2000
DERIVED_RUNS = 500
OPENDP_RUNS = 20_000  # as its bound is far more cautious


def main(workers: int | None) -> bool:
    passed = True
    with Job(ComputeOptions(workers=workers)) as job:

        def each(function, arguments):
            results = job.runner(0).map(function, arguments, activity="", total=len(arguments))
            return zip(arguments, results, strict=True)

        heading("largest share of the bound", *BOUNDS)
        for (name, _), shares in each(search, [(name, False) for name in KERNELS]):
            row(name, *(f"{share:.3f}" for share in shares))
            passed &= shares.max() <= 1 + 1e-12

        for module in (cell_sensitivities, trait_sensitivities, strata_sensitivities, derived):
            heading(*module.BOUNDS)
            shares = module.search(quick=False)
            row(*(f"{share:.3f}" for share in shares))
            passed &= shares.max() <= 1 + 1e-12

        heading("within groups", *group_sensitivities.BOUNDS)
        for (name,), shares in each(group_sensitivities.search, list(zip(KERNELS))):
            blanks = [""] * (len(group_sensitivities.BOUNDS) - len(shares))
            row(name, *(f"{share:.3f}" for share in shares), *blanks)
            passed &= shares.max() <= 1 + 1e-12

        heading("method", "neighbours", "noise", "planted fault", "observed ε", "claimed ε")
        sound = [(*cell, RUNS, "", False) for cell in TRIALS]
        planted = [(*cell, RUNS, fault, False) for fault, (_, *cell) in FAULTS.items()]
        _, *cell = FAULTS["halved noise"]
        unseeded = [(*cell, OPENDP_RUNS, fault, True) for fault in ("", "halved noise")]
        for (*cell, _, fault, opendp), found in each(audit, sound + planted + unseeded):
            observed, claimed = found
            noise = "OpenDP" if opendp else "seeded"
            row(*cell, noise, fault or "none", f"{observed:.2f}", f"{claimed:.2f}")
            passed &= (observed > claimed) == bool(fault)

        heading("option", "neighbours", "others moved", "planted fault", "observed ε", "claimed ε")
        trials = [(*cell, DERIVED_RUNS, False) for cell in derived.TRIALS]
        trials += [(use, "a new site", DERIVED_RUNS, True) for use in ("scores", "sets")]
        for (*cell, _, fault), (observed, claimed) in each(derived.audit, trials):
            with derived.counting_ref() if fault else contextlib.nullcontext():
                moved = derived.others_moved(*cell)
            name = "REF counted" if fault else "none"
            row(*cell, moved, name, f"{observed:.2f}", f"{claimed:.2f}")
            passed &= (observed > claimed) == bool(moved) == fault
    print("\nThe audit passed." if passed else "\nTHE AUDIT FAILED.")
    return passed


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--workers", type=int, help="processes to share the work")
    sys.exit(not main(parser.parse_args().workers))
