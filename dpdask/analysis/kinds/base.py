"""What a kind of analysis must provide. docs/design/architecture.md has the recipe for a new one.

The command line lists every kind as it starts. So a kind's module imports the scan, which loads
numba, and the report, which loads matplotlib, only inside the methods that need them.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from dpdask.analysis.requests import PrivateRequest
from dpdask.inference.facts import PublicFacts
from dpdask.inference.question import Question
from dpdask.privacy.noise import Noise
from dpdask.releases.base import BaseRelease

if TYPE_CHECKING:
    from dpdask.analysis.opened import OpenedInput
    from dpdask.compute.job import Job
    from dpdask.io.inputs import Inputs
    from dpdask.report.sections import Section

Request = TypeVar("Request", bound=PrivateRequest)
Opened = TypeVar("Opened", bound="OpenedInput[Any]")
Result = TypeVar("Result", bound=BaseRelease)


class Kind(ABC, Generic[Request, Opened, Result]):
    """One kind of private analysis, from its options to its place in a report."""

    name: str  # the command
    stored_name: str  # in ledger keys, so it never changes
    summary: str  # the command's line of help
    request: type[Request]  # all its options: `PrivateRequest` joined with `question`
    question: type[Question]  # those that a release states and a ledger counts as they are
    result: type[Result]
    # A function of `inference`, which passes exact statistics through mechanisms that are paid for.
    # It gets only a protocol of `exact`, the question, the public facts and the noise.
    release: Callable[[Any, Any, PublicFacts, Noise], Result]

    @property
    def methods(self) -> Sequence[str]:
        """The values of `method` that stand for this kind, in plans and in releases."""
        return (self.name,)

    @abstractmethod
    def open(self, request: Request, inputs: "Inputs", job: "Job") -> Opened:
        """Open the data. It reads no more than names and sizes, unless it must convert a file."""

    @abstractmethod
    def check(self, request: Request, opened: Opened) -> None:
        """Refuse data that the analysis cannot run on, and warn of likely mistakes."""

    def sections(self, release: Result) -> list["Section"]:
        """What a report shows of a release under its answer: by default, its own table."""
        from dpdask.report.sections import plain_sections

        return plain_sections(release)

    def overview(self, named: Sequence[tuple[str, Result]]) -> list["Section"]:
        """What a report shows of all its releases of this kind together."""
        return []
