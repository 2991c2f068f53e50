"""The hashes of the data, which a scan can take as it reads."""

from dataclasses import dataclass


@dataclass
class Digests:
    """The place where a survey leaves the hashes that `Dataset.digest_from` takes."""

    found: list[bytes] | None = None
