"""The test of a user's vector of U-statistics."""

from dpdask.analysis.facts import assumed_public, stated_groups
from dpdask.analysis.pairs.groups import with_large_groups
from dpdask.analysis.pairs.requests import VectorRequest
from dpdask.analysis.public import stated_selection, stated_species, stated_strata
from dpdask.compute.job import Job
from dpdask.errors import check_count
from dpdask.inference.facts import PublicFacts
from dpdask.inference.pairs.release import release_test
from dpdask.inference.pairs.relevance_options import RelevanceOptions
from dpdask.io.inputs import Inputs
from dpdask.kernels.pairs.custom import Enumeration
from dpdask.privacy.noise import noise_for
from dpdask.releases.pairs.relevance import RelevanceRelease
from dpdask.scan.pairs.vector_scan import VectorScan


def release_vector(request: VectorRequest, job: Job) -> RelevanceRelease:
    """Run `test` on the entries of a user's vector."""
    question = request.only(RelevanceOptions)
    sums, size = Enumeration(request.order, request.bound), check_count("size", request.size)
    question.check_bound(sums.bound)
    noise = noise_for(request.seed)
    dataset = Inputs(job).open(request.data, request.input_options)
    dataset = with_large_groups(dataset, question, sums.order)
    question.check_size(dataset.n_samples, sums.order, size)
    scan = VectorScan(dataset, request.kernel, sums, size, job)
    stated = {**question.stated(), "kernel": "vector", **stated_selection(request)}
    facts = PublicFacts(
        dataset.n_features,
        scan.names,
        stated | stated_strata(request) | stated_species(request, dataset.autosomes),
        assumed_public(dataset, request),
        stated_groups(dataset.strata),
    )
    return release_test(scan, question, facts, noise)
