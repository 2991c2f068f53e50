"""The traits of the selected people. Their names and kinds are public, and their values private."""

from dataclasses import dataclass, field, replace

from dpdask.exact import Array, Floats


@dataclass(frozen=True)
class Traits:
    names: tuple[str, ...]
    binary: tuple[bool, ...]  # as declared, never read off the values
    # Traits × `Dataset.selected_ids`. NaN is missing, and a binary trait has 1 for a case, else 0.
    values: Floats = field(repr=False)

    def of_people(self, kept: Array) -> "Traits":
        """Only the people whom `kept` marks."""
        return replace(self, values=self.values.compress(kept, axis=1))
