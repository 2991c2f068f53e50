"""Print one table of docs/design/validation.md."""

import argparse
import warnings
from collections.abc import Callable

import dpdask
from dpdask.compute.job import Job
from dpdask.compute.options import ComputeOptions
from workflows.validate.adjustment import (
    adjusted_beside_plink,
    adjusted_level,
    adjusted_power,
    awkward_level,
    marker_level,
)
from workflows.validate.association import scan_effects, scan_level, scan_tail
from workflows.validate.beside_plink import beside_plink, lookup_beside_plink
from workflows.validate.count_tables import tables
from workflows.validate.coverage import coverage, group_coverage
from workflows.validate.derived import (
    derived_beside_plink,
    failed_calls,
    score_errors,
    set_forecast,
)
from workflows.validate.discovery import findings, planted, target
from workflows.validate.effects import effect_coverage, lookup_errors
from workflows.validate.forecasts import associate_forecast, discover_forecast
from workflows.validate.groups import ancestry, group_level
from workflows.validate.law import law
from workflows.validate.power import power_forecast
from workflows.validate.rare import rare
from workflows.validate.relevance import bounds, chance, few, level

PARTS: list[Callable[..., None]] = [findings, planted, target, coverage, law, bounds, level, chance]
PARTS += [few, ancestry, tables, group_coverage, group_level, rare]
PARTS += [scan_level, scan_tail, scan_effects, effect_coverage, beside_plink]
PARTS += [adjusted_level, awkward_level, marker_level, adjusted_power, adjusted_beside_plink]
PARTS += [lookup_errors, lookup_beside_plink]
PARTS += [score_errors, failed_calls, set_forecast, derived_beside_plink]
PARTS += [discover_forecast, associate_forecast, power_forecast]

if __name__ == "__main__":
    parts = {part.__name__: part for part in PARTS}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("vcfs", nargs="*", help="the cohorts to use, and then any file of labels")
    parser.add_argument("--runs", type=int, help="each part has its own default")
    parser.add_argument("--workers", type=int, help="processes for the relevance tests' runs")
    options = parser.parse_args()
    if options.part in ("findings", "planted", "target", "coverage") and not options.vcfs:
        parser.error(f"{options.part} needs a cohort")
    if (
        options.part in ("ancestry", "group_coverage", "derived_beside_plink")
        and len(options.vcfs) < 2
    ):
        parser.error(f"{options.part} needs a cohort and its labels")
    takes_one = options.part.endswith("beside_plink") and options.part != "derived_beside_plink"
    if takes_one and len(options.vcfs) != 2:
        parser.error(f"{options.part} needs a cohort and its panel of populations")
    warnings.simplefilter("ignore", dpdask.DpdaskWarning)  # most runs here are seeded
    with Job(ComputeOptions(workers=options.workers)) as job:
        parts[options.part](job, options.vcfs, *[options.runs] if options.runs else [])
