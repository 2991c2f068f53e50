"""`associate`: which features go with a trait?"""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from dpdask.analysis.kinds.base import Kind
from dpdask.analysis.traits.requests import PrivateTraitRequest
from dpdask.inference.traits.options import AssociateOptions
from dpdask.inference.traits.release import release_association
from dpdask.releases.traits.association import Association

if TYPE_CHECKING:
    from dpdask.analysis.traits.opened import TraitInput
    from dpdask.compute.job import Job
    from dpdask.io.inputs import Inputs
    from dpdask.report.sections import Section


@dataclass(frozen=True, kw_only=True)
class AssociateRequest(PrivateTraitRequest, AssociateOptions):
    """What `associate` takes."""

    def __post_init__(self) -> None:
        super().__post_init__()
        self.refuse("associate", ["scores"], "belongs to lookup, which spends nothing on choosing")
        if self.sets is not None:
            self.refuse("--sets", ["window"], "does not apply, as each set competes alone")


class Associate(Kind[AssociateRequest, "TraitInput", Association]):
    """Pairs of a feature and a trait, chosen and measured on all the people."""

    name, stored_name = "associate", "associate"
    summary = "Find privately which variants go with a trait."
    request, question, result = AssociateRequest, AssociateOptions, Association
    release = staticmethod(release_association)

    def open(self, request: AssociateRequest, inputs: "Inputs", job: "Job") -> "TraitInput":
        from dpdask.analysis.traits.opened import TraitInput

        return TraitInput.open(request, inputs, job, request.window)

    def check(self, request: AssociateRequest, opened: "TraitInput") -> None:
        from dpdask.analysis.opened import lacks_positions

        if request.window != AssociateOptions.window and not opened.uses_positions:
            raise lacks_positions(opened.dataset, "window")
        opened.check()

    def sections(self, release: Association) -> list["Section"]:
        from dpdask.report.methods import methods_section
        from dpdask.report.traits import findings, methods

        return [findings.findings(release), methods_section(release, methods.ASSOCIATE)]
