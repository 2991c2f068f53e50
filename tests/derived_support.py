"""The values of scores and sets as a scan gets them, and files that define some."""

import numpy as np
import pandas as pd

from dpdask.analysis.traits.opened import TraitInput
from dpdask.analysis.traits.requests import TraitRequest
from dpdask.compute.checkpoints import Checkpoints
from dpdask.compute.job import Job
from dpdask.io.inputs import Inputs
from tests.io.writers import lines
from tests.support import write


def scanned(data, people, **options):
    """The names and values of the features, the covariates, and the data set."""
    ids = pd.DataFrame({"IID": people, "y": range(len(people)), "sex": "F"})
    request = TraitRequest(data, trait="y", phenotypes=ids, **options)
    with Job(request) as job:
        dataset = TraitInput.open(request, Inputs(job), job, 1).statistics(Checkpoints()).dataset
        every = np.arange(dataset.n_features)
        return dataset.names(every), dataset.values(every), dataset


def write_rows(path, *rows):
    """Each row is text, or its cells."""
    return write(path, lines([row] if isinstance(row, str) else row for row in rows))
