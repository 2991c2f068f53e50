"""Whether a ledger has already paid for an analysis.

A repeat gets the stored release, so anyone who sees two equal releases learns that they were
judged the same. That judgement must follow from public facts. The hash of the data decides only
between two runs of one question with no `version`, and shows whether the values changed between.
"""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from dpdask.errors import DpdaskError


class Identity(NamedTuple):
    """The hashes and names by which a ledger knows an analysis.

    As a ledger stores it. Entries of format 1 have the first two alone.
    """

    options: str  # a hash of what is known before any file is read
    data: str  # a hash of the selected values: private
    question: str = ""  # a hash of every option, with the lists as parsed
    reading: str = ""  # a hash of the options that select and read the values
    shape: str = ""  # a hash of the people's ids and the features' names
    source: str = ""  # the input's name
    version: str = ""  # the custodian's public label for the state of the data


class Record(NamedTuple):
    """A release in a ledger, with what identifies it."""

    number: int
    name: str
    release: str
    identity: Identity


@dataclass(frozen=True)
class PlanContext:
    """The rest of the plan that an analysis is part of."""

    other_sources: Collection[str] = ()
    # Set if another input is asked the same. Only these analyses' entries are then repeats.
    own_names: Collection[str] | None = None


@dataclass(frozen=True)
class Claim:
    """An analysis that is about to run, as the ledger compares it with those it has paid for."""

    identity: Identity
    format1_options: str | None  # as format 1 would have them, if it knew the analysis
    format1_data: Callable[[], str]
    context: PlanContext
    # As entries have it that did not count what the contigs' names mean. Their hashes may stand
    # for another question, so they are repeats only if the public facts in their release hold.
    looser: Identity
    still_holds: Callable[[str], bool]

    def repeat_among(self, records: Sequence[Record]) -> Record | None:
        """The record that this analysis repeats, if there is one."""
        ours, records = self.identity, list(map(self._tightened, records))
        known = [r for r in records if r.identity.version == ours.version and self._may_share(r)]
        # An input's own entry comes first, so that the values never choose between two entries.
        known.sort(key=lambda record: record.identity.source != ours.source)
        if not ours.version:
            return next((record for record in known if self._same(record.identity)), None)
        alike = [record for record in known if self._has_our_data(record.identity)]
        asked = next((r for r in alike if r.identity.question == ours.question), None)
        if (witness := asked or next(iter(alike), None)) and witness.identity.data != ours.data:
            raise DpdaskError(
                f"{ours.source}: its values differ from those that {witness.identity.source} had "
                f"under the data version {ours.version!r}; changed or other data needs a "
                "--data-version of its own, and is a new charge. Nothing was spent"
            )
        return asked

    def _tightened(self, record: Record) -> Record:
        """The record with our own hashes, where it has the looser ones that stand for them."""
        ours, theirs = self.identity, record.identity
        if theirs.data == self.looser.data and theirs.shape:
            theirs = theirs._replace(data=ours.data)
        is_loose = theirs.question == self.looser.question != ours.question
        if is_loose and self.still_holds(record.release):
            theirs = theirs._replace(question=ours.question)
        return record._replace(identity=theirs)

    def _same(self, theirs: Identity) -> bool:
        if theirs.options == self.format1_options and not theirs.shape:
            # Format 1 did not record its lists. The first to repeat an entry becomes its list.
            asked = theirs.question in ("", self.identity.question)
            return asked and theirs.data == self.format1_data()
        return (theirs.question, theirs.data) == (self.identity.question, self.identity.data)

    def _may_share(self, record: Record) -> bool:
        if self.context.own_names is None:
            return True
        if record.identity.shape:
            return record.identity.source == self.identity.source
        return record.name in self.context.own_names

    def _has_our_data(self, theirs: Identity) -> bool:
        """By public facts: it read the same input, or one with the same people and features."""
        ours = self.identity
        another = theirs.shape != ours.shape or theirs.source in self.context.other_sources
        return theirs.reading == ours.reading and (theirs.source == ours.source or not another)
