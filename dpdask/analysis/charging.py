"""An analysis as a ledger sees it."""

import os
from dataclasses import replace

import numpy as np

from dpdask.analysis import identity
from dpdask.analysis.requests import PrivateRequest
from dpdask.analysis.subject import Subject
from dpdask.inference.options import Question
from dpdask.io.data.matrices import ColumnNames
from dpdask.io.sources import names_files
from dpdask.privacy.ledger import storable
from dpdask.privacy.repeats import Claim, Identity, PlanContext


def claim_of(
    subject: Subject,
    request: PrivateRequest,
    question: Question,
    source: str | None,
    context: PlanContext,
) -> Claim:
    dataset, options = subject.dataset, identity.options_key(request, question)
    # A list's names vary with its spelling, and `lists` stands for them.
    unnamed = replace(dataset, listed=ColumnNames()) if dataset.listed else dataset
    asked = [options, dataset.lists, _places_key(subject)]
    shape = [dataset.selected_ids]
    if request.data_version:
        shape.append(unnamed.names(np.arange(dataset.n_features)))
    ours = Identity(
        options=options,
        data=subject.digest_with(unnamed.listed),
        question=identity.fingerprint(asked),
        reading=identity.reading_key(request, dataset.lists),
        shape=identity.fingerprint(shape),
        source=storable(source or _source(request.data, dataset.origin)),
        version=storable(request.data_version or ""),
    )
    format1_options = identity.first_options_key(request, question)
    return Claim(ours, format1_options, lambda: subject.digest, context)


def _source(data: object, origin: str) -> str:
    """The input's name, wherever it lies."""
    name = os.path.basename(origin)
    if isinstance(data, list | tuple) and names_files(data) and len(data) > 1:
        return f"{name} ({identity.fingerprint(sorted(map(os.path.basename, data)))[:8]})"
    return name


def _places_key(subject: Subject) -> str:
    """Where the variants lie, if that decides the pairs or the cells."""
    if not subject.uses_positions or not (places := subject.dataset.places()):
        return ""
    chromosomes = places.chromosomes()
    return identity.with_loci(" ".join(chromosomes), places.loci(chromosomes))
