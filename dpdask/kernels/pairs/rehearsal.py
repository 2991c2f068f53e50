"""Run the genotype kernel on made-up calls, which compiles its lists and panels.

That takes about as long as the command needs to reach them, so the rest is left to the command.
"""

import gc

import numpy as np

from dpdask.kernels.pairs.base import STRIP
from dpdask.kernels.pairs.genotype import GenotypeKendall
from dpdask.kernels.pairs.planes import HEADER, plane_words


def rehearse() -> None:
    kernel, everything = GenotypeKendall(), slice(0, STRIP)
    planes = np.zeros((STRIP, HEADER + 2 * plane_words(1)), np.int64)
    kernel.tile(planes, planes, cutoff=0).reaching(everything, everything, 1)


if __name__ == "__main__":
    gc.disable()  # the process is short, and the compiler makes many objects
    rehearse()
