"""The works that a paragraph of methods may cite."""

from typing import NamedTuple


class Source(NamedTuple):
    """A work, as the text names it and as the references list it."""

    short: str
    reference: str


BASTIAN = Source(
    "Bastian et al. 2025",
    "Bastian P, Dette H, Dunsche M (2025). Differentially private testing for relevant "
    "dependencies in high dimensions. arXiv:2511.17167.",
)
BENNETT = Source(
    "Bennett 1962",
    "Bennett G (1962). Probability inequalities for the sum of independent random variables. "
    "Journal of the American Statistical Association 57, 33–45.",
)
BUN = Source(
    "Bun and Steinke 2016",
    "Bun M, Steinke T (2016). Concentrated differential privacy: simplifications, extensions, and "
    "lower bounds. arXiv:1605.02065.",
)
DWORK = Source(
    "Dwork and Lei 2009",
    "Dwork C, Lei J (2009). Differential privacy and robust statistics. STOC 2009.",
)
HOEFFDING = Source(
    "Hoeffding 1963",
    "Hoeffding W (1963). Probability inequalities for sums of bounded random variables. "
    "Journal of the American Statistical Association 58, 13–30.",
)
KENDALL = Source(
    "Kendall 1938",
    "Kendall MG (1938). A new measure of rank correlation. Biometrika 30, 81–93.",
)
MCSHERRY = Source(
    "McSherry and Talwar 2007",
    "McSherry F, Talwar K (2007). Mechanism design via differential privacy. FOCS 2007, 94–103.",
)


class Citations:
    """Notes what a text cites as it is written, so that the references hold nothing else."""

    def __init__(self) -> None:
        self._cited: set[Source] = set()

    def __call__(self, source: Source) -> str:
        self._cited.add(source)
        return f"({source.short})"

    def references(self) -> list[str]:
        """In alphabetical order."""
        return sorted(source.reference for source in self._cited)
