"""Is any pair of features more strongly dependent than a threshold? A private answer.

The names in `__all__` are the public interface. Everything else may change.
"""

import importlib
from typing import TYPE_CHECKING, Any

from dpdask.errors import BudgetError, DpdaskError, DpdaskWarning
from dpdask.version import __version__

if TYPE_CHECKING:
    from dpdask.api import convert, inspect, locate, relevance_test, relevance_test_vector
    from dpdask.custodian.inspection import Inspection
    from dpdask.inference.release import Location, Release
    from dpdask.kernels.custom import PairKernel
    from dpdask.privacy.sparse_vector import sparse_vector, sparse_vector_epsilon

__all__ = [
    "BudgetError",
    "DpdaskError",
    "DpdaskWarning",
    "Inspection",
    "Location",
    "PairKernel",
    "Release",
    "__version__",
    "convert",
    "inspect",
    "locate",
    "relevance_test",
    "relevance_test_vector",
    "sparse_vector",
    "sparse_vector_epsilon",
]


def __getattr__(name: str) -> Any:
    """Import on first use, so that workers and `--help` load only what they need."""
    if name in __all__:
        for home in ("api", "kernels.custom", "privacy.sparse_vector"):
            if hasattr(module := importlib.import_module(f"dpdask.{home}"), name):
                return getattr(module, name)
    raise AttributeError(f"module 'dpdask' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
