import random

import numpy as np
import pytest

from dpdask.io.vcf.columns import distinct
from dpdask.support.text import decode_name


@pytest.mark.parametrize("alphabet", [b"AC", b"ACGT,*\0", b"A\xe9"])
@pytest.mark.parametrize("count", [0, 1, 2, 7, 3000])
def test_fields_are_numbered_as_a_dictionary_would(alphabet, count):
    rng = random.Random(count)
    fields = [bytes(rng.choices(alphabet, k=rng.choice([0, 1, 2, 5, 40]))) for _ in range(count)]
    limits = np.cumsum([0, *(len(field) + 1 for field in fields)])
    text = np.frombuffer(bytearray(b"\t".join([*fields, b""])), np.uint8)
    column = distinct(text, limits[:-1], limits[1:])
    assert column.values == list(map(decode_name, dict.fromkeys(fields)))
    assert column.each().tolist() == list(map(decode_name, fields))
