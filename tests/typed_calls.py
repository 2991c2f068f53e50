"""Calls that mypy must accept or refuse. `make lint` checks them, and nothing runs them.

An `ignore` that is not needed is an error too.
"""

import dpdask

dpdask.relevance_test("a.vcf", threshold=0.5, rho=1, region="22", workers=2).lower_bound + 1
dpdask.relevance_test("a.vcf", threshold=0.5, rho=1, regoin="22")  # type: ignore[call-arg]
dpdask.locate("a.vcf", threshold=0.5, rho="much")  # type: ignore[arg-type]
dpdask.inspect(data="a.vcf", top=3).top[0].a.upper()
dpdask.inspect("a.vcf", rho=1)  # type: ignore[call-arg]
dpdask.convert(["a.vcf"], "a.zarr", froce=True)  # type: ignore[call-arg]
