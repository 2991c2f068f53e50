"""`discover` on an opened input: what counts as genotypes, and what the cells are."""

import numpy as np

from dpdask.analysis.candidates import candidate_pairs, lacks_positions
from dpdask.analysis.requests import DiscoverRequest
from dpdask.exact import Ints
from dpdask.inference.options import DiscoverOptions
from dpdask.inference.release import Site
from dpdask.io.data.dataset import Dataset
from dpdask.io.data.genotypes import Genotypes
from dpdask.io.data.region import MAX_POSITION
from dpdask.scan.cells import PairCells, WindowCells
from dpdask.scan.keys import pair_of


def reads_counts(request: DiscoverRequest, dataset: Dataset) -> bool:
    """It follows from the format and the options. That a table holds only 0, 1 and 2 is private."""
    is_genotypes = isinstance(dataset.matrix, Genotypes) and request.kernel == "kendall"
    return is_genotypes or request.measure == "r2"


def cells_of(request: DiscoverRequest, dataset: Dataset) -> PairCells | WindowCells:
    if dataset.places(np.zeros(1, np.int64)) is not None:
        pairs = candidate_pairs(dataset, request, placed=True)
        return WindowCells(pairs, min(request.window, MAX_POSITION + 1))
    if request.window != DiscoverOptions.window:
        raise lacks_positions(dataset, "window")
    return PairCells(candidate_pairs(dataset, request))


def sites_of(dataset: Dataset, keys: Ints) -> list[tuple[Site, Site]]:
    """The public name and place of each pair's two features."""
    features = pair_of(keys, dataset.n_features).ravel()
    sites = [Site(name, None, None) for name in dataset.names(features)]
    if places := dataset.places(features):
        sites = [
            Site(site.name, str(places.contigs[contig]), int(position))
            for site, contig, position in zip(sites, places.contig, places.position, strict=True)
        ]
    return list(zip(sites[::2], sites[1::2], strict=True))
