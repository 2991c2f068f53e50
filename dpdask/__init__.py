"""Which variants go with a trait, and which are linked? Answers under differential privacy.

The names in `__all__` are the public interface. Everything else may change.
"""

import importlib
from typing import TYPE_CHECKING

from dpdask.errors import BudgetError, DpdaskError, DpdaskWarning
from dpdask.version import __version__

__all__ = [
    "Association",
    "BudgetError",
    "Discovery",
    "DpdaskError",
    "DpdaskWarning",
    "Inspection",
    "Ledger",
    "Location",
    "Lookup",
    "PairKernel",
    "Release",
    "__version__",
    "associate",
    "convert",
    "discover",
    "dry_run",
    "inspect",
    "load_release",
    "locate",
    "lookup",
    "relevance_test",
    "relevance_test_vector",
    "run_plan",
    "simulate",
    "sparse_vector",
    "sparse_vector_epsilon",
    "write_report",
    "write_tables",
]

if TYPE_CHECKING:
    from dpdask.api import (
        associate,
        convert,
        discover,
        dry_run,
        inspect,
        locate,
        lookup,
        relevance_test,
        relevance_test_vector,
        run_plan,
        simulate,
    )
    from dpdask.custodian.inspection import Inspection
    from dpdask.custodian.ledger import Ledger
    from dpdask.kernels.pairs.custom import PairKernel
    from dpdask.privacy.pairs.sparse_vector import sparse_vector, sparse_vector_epsilon
    from dpdask.releases.pairs.discovery import Discovery
    from dpdask.releases.pairs.relevance import Location, Release
    from dpdask.releases.traits.association import Association
    from dpdask.releases.traits.lookup import Lookup
    from dpdask.releases.traits.table_files import write_tables
    from dpdask.saved import load_release, write_report
else:
    _HOMES = {  # of the names that are not in `api`
        "Ledger": "custodian.ledger",
        "PairKernel": "kernels.pairs.custom",
        "load_release": "saved",
        "sparse_vector": "privacy.pairs.sparse_vector",
        "sparse_vector_epsilon": "privacy.pairs.sparse_vector",
        "write_report": "saved",
        "write_tables": "releases.traits.table_files",
    }

    def __getattr__(name: str) -> object:
        """Import on first use, so that workers and `--help` load only what they need."""
        if name not in __all__:
            raise AttributeError(f"module 'dpdask' has no attribute {name!r}")
        return getattr(importlib.import_module(f"dpdask.{_HOMES.get(name, 'api')}"), name)


def __dir__() -> list[str]:
    return __all__
