"""Which scores or sets to derive from the calls. All of it is public."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Any, cast

from dpdask.errors import DpdaskError, check_number, check_texts, check_type
from dpdask.io.selection.options import SelectionOptions
from dpdask.support import files
from dpdask.support.declared import Help, PathLike, flag_of


@dataclass(frozen=True, kw_only=True)
class DerivedOptions(SelectionOptions):
    heading = "Scores and sets"

    scores: Annotated[
        PathLike | Sequence[PathLike],
        Help(
            "Test these scores: files of the PGS Catalog, or of plink2 --score.",
            "FILE,…",
            repeats=True,
            files=True,
        ),
    ] = ()
    sets: Annotated[
        PathLike | None,
        Help("Test these sets: regenie's set list, or SAIGE's group file.", "FILE", file=True),
    ] = None
    annotations: Annotated[
        PathLike | None, Help("regenie's annotations of the sets' variants.", "FILE", file=True)
    ] = None
    mask: Annotated[
        str | Sequence[str],
        Help("Only the variants of a set that have these annotations.", "LABEL,…", repeats=True),
    ] = ()
    covariate_scores: Annotated[
        PathLike | Sequence[PathLike],
        Help(
            "Adjust for these scores, such as a public panel's .eigenvec.allele.",
            "FILE,…",
            repeats=True,
            files=True,
        ),
    ] = ()
    min_matched: Annotated[
        float, Help("Refuse a score with less of its variants or weight in the input.", "SHARE")
    ] = 0.75

    def __post_init__(self) -> None:
        for name in ("scores", "covariate_scores"):
            self._set(name, _paths(name, getattr(self, name)))
        for name in ("sets", "annotations"):
            check_type(name, getattr(self, name), str | os.PathLike, "the path of a file")
        labels = (
            each.strip() for text in check_texts("mask", self.mask) for each in text.split(",")
        )
        self._set("mask", tuple(sorted(set(labels))))
        if "" in self.mask:
            raise DpdaskError("mask must be like LoF,missense, with no empty label")
        self._set("min_matched", share := check_number("min_matched", self.min_matched))
        if not 0 <= share <= 1:
            raise DpdaskError(f"min_matched must be a share from 0 to 1, not {share:g}")
        super().__post_init__()
        self._refuse_clashes()

    def _refuse_clashes(self) -> None:
        given = set(self.changed())
        for name, needed in (
            ("annotations", ["sets"]),
            ("mask", ["sets"]),
            ("min_matched", ["scores", "covariate_scores"]),
        ):
            if name in given and given.isdisjoint(needed):
                raise DpdaskError(f"{flag_of(name)} needs {' or '.join(map(flag_of, needed))}")
        for name in given & {"scores", "sets", "covariate_scores"} if "trait" not in given else ():
            raise DpdaskError(f"{flag_of(name)} needs --trait")
        if len(fixing := sorted(given & {"scores", "sets", "variants"})) > 1:
            raise DpdaskError(
                f"{' and '.join(map(flag_of, fixing))} each fix the features, so give only one; "
                "--exclude takes variants out of a score or a set"
            )
        if self.derives_features and "hard_call_threshold" in given:
            raise DpdaskError(
                "--hard-call-threshold does not apply to scores and sets, in which a dosage counts "
                "as the nearest call"
            )
        if {"scores", "region"} <= given:
            raise DpdaskError(
                "--region does not apply to --scores; leave variants out by --exclude"
            )

    @property
    def derives_features(self) -> bool:
        return bool(self.scores) or self.sets is not None

    @property
    def score_paths(self) -> tuple[str, ...]:
        return cast(tuple[str, ...], self.scores)

    @property
    def covariate_paths(self) -> tuple[str, ...]:
        return cast(tuple[str, ...], self.covariate_scores)

    @property
    def has_tables(self) -> bool:
        return super().has_tables or bool(self.scores or self.covariate_scores)


def _paths(name: str, given: Any) -> tuple[str, ...]:
    """Commas separate paths, unless the whole text names a file."""
    paths: list[str] = []
    for each in given if isinstance(given, list | tuple) else [] if given is None else [given]:
        if not isinstance(each, str | os.PathLike):
            raise DpdaskError(f"{name} must be the paths of files, not {each!r}")
        is_whole = "," not in (path := os.fspath(each)) or files.exists(files.as_url(path))
        paths += [path] if is_whole else map(str.strip, path.split(","))
    if "" in paths:
        raise DpdaskError(f"{name} must be the paths of files, and one of them is empty")
    return tuple(paths)
