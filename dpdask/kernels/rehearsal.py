"""Run the genotype kernel on made-up calls, which compiles it in the order that a scan needs."""

import gc

import numpy as np

from dpdask.kernels.base import STRIP
from dpdask.kernels.genotype import GenotypeKendall
from dpdask.kernels.planes import HEADER, plane_words


def rehearse() -> None:
    kernel, everything = GenotypeKendall(), slice(0, STRIP)
    planes = np.zeros((STRIP, HEADER + 2 * plane_words(1)), np.int64)
    kernel.tile(planes, planes, cutoff=1).reaching(everything, everything, 1)
    kernel.scores(planes, planes)


if __name__ == "__main__":
    gc.disable()  # the process is short, and the compiler makes many objects
    rehearse()
