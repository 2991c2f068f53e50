"""Which vector instructions the kernels' inner loops become, on several CPUs. None is run."""

import os
import re
import subprocess
import sys
from collections import Counter

import llvmlite.binding as llvm
import numba
import numpy as np
from measure import row
from numba import int32, int64, uint16, uint32

X86, ARM = "x86_64-unknown-linux-gnu", "aarch64-unknown-linux-gnu"
# The features that choose the width of our vectors, and the CPUs that get that width.
TARGETS = {
    "+avx512bw": [(X86, "icelake-server")],
    "": [(X86, "haswell"), (X86, "x86-64"), (ARM, "generic")],
}
KERNELS = ("carrier lists", "long spans", "bit planes", "sorting network")
VECTOR = re.compile(r"^\s+(?!v?mov|ld|st)(\S+)\s.*(?:%[xyz]mm|\bv\d+\.)", re.MULTILINE)


def source(kernel: str) -> str:
    """Compiled afresh, as cached code keeps no text, and without the host's reference counting."""
    from dpdask.kernels.pairs import long_overlaps, panels, popcounts, sorting
    from dpdask.kernels.pairs.carriers import Lists, Runs

    steps, rows = np.zeros((1, 1, 2), np.uint8), np.zeros((1, 1), np.uint16)
    runs = Runs.within([0, 1])
    lists = Lists(steps, steps.astype(np.uint16), runs.edges, rows[0])
    given = tuple(map(numba.typeof, (lists, 0, 1, panels.Panel(rows, rows, 1), runs)))
    changes, slots = uint16[:, :, ::1], uint16[:, ::1]
    room = changes, slots, uint32[:, ::1], int64[::1], int64[:, ::1]
    function, signature = (
        (panels.score_panel, (*given, int32[::1], int64, *room)),
        (long_overlaps._count_spans, (*given, changes, slots, changes)),
        (popcounts.determinant, (int64[:, ::1], int64) * 2),
        (sorting.sort_lanes, (uint16[:, ::1], int64, int64, int64[::1])),
    )[KERNELS.index(kernel)]
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    fresh = numba.njit(_nrt=False, **options)(getattr(function, "py_func", function))
    fresh.compile(signature)
    (text,) = fresh.inspect_llvm().values()
    return re.sub(r"^target (datalayout|triple).*$", "", text, flags=re.MULTILINE)


def report(kernel: str, features: str) -> None:
    settings = {**os.environ, "NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": features}
    text = subprocess.check_output([sys.executable, __file__, kernel], env=settings, text=True)
    for triple, cpu in TARGETS[features]:
        machine = llvm.Target.from_triple(triple).create_target_machine(cpu=cpu, opt=3)
        counts = Counter(VECTOR.findall(machine.emit_assembly(llvm.parse_assembly(text))))
        commonest = ", ".join(f"{name} {count}" for name, count in counts.most_common(6))
        row(kernel, f"{triple.partition('-')[0]}, {cpu}", commonest)


if __name__ == "__main__":
    if len(sys.argv) > 1:
        print(source(sys.argv[1]))
    else:
        llvm.initialize_all_targets()
        llvm.initialize_all_asmprinters()
        for kernel in KERNELS:
            for features in TARGETS:
                report(kernel, features)
