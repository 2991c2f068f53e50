"""The groups that people were compared within, as a release lists them. All of it is public."""

from dataclasses import dataclass

_SHOWN = 8


@dataclass(frozen=True)
class Group:
    """The people who have the same labels."""

    name: str
    size: int


@dataclass(frozen=True)
class LeftOut:
    """How many people were left out of the analysis, and why."""

    reason: str
    people: int


@dataclass(frozen=True)
class Grouping:
    """The label columns, the groups that they form, and who is in none."""

    columns: tuple[str, ...]
    sizes: tuple[Group, ...]
    left_out: tuple[LeftOut, ...]

    def notes(self) -> list[tuple[str, str]]:
        """The grouping in words, each line with its heading."""
        largest = sorted(self.sizes, key=lambda group: -group.size)
        shown = ", ".join(f"{group.name} ({group.size:,})" for group in largest[:_SHOWN])
        more = f", … down to {largest[-1].size:,} people" if len(largest) > _SHOWN else ""
        return [
            ("Groups", f"{len(largest):,} by {', '.join(self.columns)}: {shown}{more}"),
            ("", "people are compared only within their group; the labels are public"),
            *(("Left out", f"{_people(each.people)}, for {each.reason}") for each in self.left_out),
        ]


def _people(count: int) -> str:
    return "1 person" if count == 1 else f"{count:,} people"
