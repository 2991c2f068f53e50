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
    """As a ledger stores it. Entries of format 1 have the first two alone."""

    options: str  # a hash of what is known before any file is read
    data: str  # a hash of the selected values: private
    question: str = ""  # a hash of every option, with the lists as parsed
    reading: str = ""  # a hash of the options that select and read the values
    shape: str = ""  # a hash of the people's ids and the features' names
    source: str = ""  # the input's name
    version: str = ""  # the custodian's public label for the state of the data


class Record(NamedTuple):
    number: int
    name: str
    release: str
    identity: Identity


@dataclass(frozen=True)
class Neighbours:
    """The rest of the plan that an analysis is part of."""

    other_sources: Collection[str] = ()
    # Set if another input is asked the same. Only these analyses' entries are then repeats.
    own_names: Collection[str] | None = None


@dataclass(frozen=True)
class Claim:
    identity: Identity
    first_options: str  # as format 1 would have them
    first_data: Callable[[], str]
    neighbours: Neighbours

    def repeat_among(self, records: Sequence[Record]) -> Record | None:
        ours = self.identity
        for record in records:
            theirs = record.identity
            if theirs.version == ours.version and self._may_share(record) and self._same(theirs):
                return record
        if ours.version:
            self._check_unchanged([record.identity for record in records])
        return None

    def _same(self, theirs: Identity) -> bool:
        if theirs.options == self.first_options and not theirs.shape:
            # Format 1 did not record its lists. The first to repeat an entry becomes its list.
            asked = theirs.question in ("", self.identity.question)
            return asked and theirs.data == self.first_data()
        return (theirs.question, theirs.data) == (self.identity.question, self.identity.data)

    def _may_share(self, record: Record) -> bool:
        if self.neighbours.own_names is None:
            return True
        if record.identity.shape:
            return record.identity.source == self.identity.source
        return record.name in self.neighbours.own_names

    def _check_unchanged(self, known: Sequence[Identity]) -> None:
        """The same data is the same input, or else one with the same people and features."""
        ours = self.identity
        labelled = [e for e in known if (e.version, e.reading) == (ours.version, ours.reading)]
        same = [each for each in labelled if each.source == ours.source] or [
            each
            for each in labelled
            if each.shape == ours.shape and each.source not in self.neighbours.other_sources
        ]
        if same and all(each.data != ours.data for each in same):
            raise DpdaskError(
                f"{ours.source}: its values differ from those that {same[-1].source} had under "
                f"the data version {ours.version!r}; give a new --data-version, which is a new "
                "charge. Nothing was spent. This message is for the custodian alone"
            )
