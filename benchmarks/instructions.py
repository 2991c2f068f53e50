"""Which counting instructions the genotype kernel becomes, on this CPU and on others."""

import re
from collections import Counter

import llvmlite.binding as llvm
import numba
from measure import row

from dpdask.kernels.genotype import _determinant

TARGETS = [
    (llvm.get_process_triple(), llvm.get_host_cpu_name()),
    ("x86_64-unknown-linux-gnu", "x86-64"),
    ("x86_64-unknown-linux-gnu", "icelake-server"),
    ("aarch64-unknown-linux-gnu", "generic"),
]
COUNTING = re.compile(r"^\s+(v?pshufb|v?psadbw|v?psrlw|v?popcnt\w*|cnt|uaddlv)\b", re.MULTILINE)

if __name__ == "__main__":
    # Compiled afresh, as cached code keeps no text, and without the host's reference counting.
    fresh = numba.njit(_nrt=False, no_cpython_wrapper=True)(_determinant.py_func)
    fresh.compile((numba.int64[:, ::1], numba.int64) * 2)
    (source,) = fresh.inspect_llvm().values()
    source = re.sub(r"^target (datalayout|triple).*$", "", source, flags=re.MULTILINE)
    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    for triple, cpu in TARGETS:
        machine = llvm.Target.from_triple(triple).create_target_machine(cpu=cpu, opt=3)
        assembly = machine.emit_assembly(llvm.parse_assembly(source))
        row(triple, cpu, dict(Counter(COUNTING.findall(assembly))))
