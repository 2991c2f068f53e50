import pytest
from matplotlib.figure import Figure

from dpdask.releases.traits.records import Stretch
from dpdask.report.traits.genome_axis import GenomeAxis


@pytest.mark.parametrize(
    ("autosomes", "drawn"), [(22, ["2", "30", "X", "25"]), (29, ["2", "23", "25", "X"])]
)
def test_the_species_decides_which_names_share_a_slot_and_their_order(autosomes, drawn):
    stretches = [Stretch(chrom=name, start=1, end=10**6) for name in ("X", "30", "25", "23", "2")]
    GenomeAxis(stretches, autosomes).draw(axes := Figure().subplots(), 9.5)
    assert [label.get_text() for label in axes.get_xticklabels()] == drawn
