"""How a bound stands to its threshold, by `reject`. One under it is no finding of absence."""

from dpdask.support.figures import COLOURS

VERDICTS = {True: "above it", False: "not shown to be above it"}
INKS = {True: COLOURS[1], False: COLOURS[0]}
