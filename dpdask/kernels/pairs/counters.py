"""Counters for every bit of a vector at once, kept as one vector for each binary digit.

Adding a row to them takes between four and five logical operations, whatever its bits. A *couple*
is two vectors of one weight, held as the first and its XOR with the second.
"""

import numpy as np

from dpdask.exact import Array
from dpdask.kernels.pairs.carriers import BATCH
from dpdask.kernels.vectors import Vector, load, zeros
from dpdask.support.compiled import inlined

Digits = tuple[Vector, ...]  # the lowest first
Couple = tuple[Vector, Vector]


@inlined
def exchange(a: Vector, b: Vector, shift: int, mask: int) -> tuple[Vector, Vector]:
    """One step of transposing bits: swap the upper bits of each field of a with the lower of b."""
    differing = (a >> shift ^ b) & mask
    return a ^ differing << shift, b ^ differing


@inlined
def _add_couple(digit: Vector, couple: Couple) -> tuple[Vector, Vector]:
    """A full adder: the new digit and the carry."""
    first, differs = couple
    return digit ^ differs, first ^ (first ^ digit) & differs


@inlined
def _add_couples(digit: Vector, one: Couple, other: Couple) -> tuple[Vector, Couple]:
    """Two full adders in eight operations: the new digit, and a couple of carries.

    This is the MDFA block of Demenkov, Kojevnikov, Kulikov and Yaroslavtsev, "New upper bounds on
    the Boolean circuit complexity of symmetric functions". It finds each carry's XOR with the sum
    between the two adders.
    """
    between = digit ^ one[1]
    first, second = one[1] | one[0] ^ digit, (other[1] ^ -1) & (other[0] ^ between)
    return between ^ other[1], (first ^ between, first ^ second)


@inlined
def listed_row(rows: Array, lane: int, people: Array, at: int) -> Vector:
    """From this lane on, the row of the person at this place in a list."""
    return load(rows, 4 * people[np.uint64(at)] + lane)


@inlined
def _couple(rows: Array, lane: int, people: Array, at: int) -> Couple:
    first = listed_row(rows, lane, people, at)
    return first, first ^ listed_row(rows, lane, people, at + 1)


@inlined
def _add_batch(
    d0: Vector, d1: Vector, rows: Array, lane: int, people: Array, at: int
) -> tuple[Vector, Vector, Couple]:
    """Add eight rows to the two lowest digits, and give the carries out of them."""
    d0, a = _add_couples(d0, _couple(rows, lane, people, at), _couple(rows, lane, people, at + 2))
    at += 4
    d0, b = _add_couples(d0, _couple(rows, lane, people, at), _couple(rows, lane, people, at + 2))
    d1, fours = _add_couples(d1, a, b)
    return d0, d1, fours


@inlined
def add_sixteen(
    digits: Digits, rows: Array, lane: int, people: Array, at: int, stop: int
) -> tuple[Digits, Vector]:
    """Add a list's next two batches, or its last one, to four digits, and give their carry."""
    d0, d1, d2, d3 = digits
    d0, d1, fours = _add_batch(d0, d1, rows, lane, people, at)
    if at + BATCH < stop:
        d0, d1, more = _add_batch(d0, d1, rows, lane, people, at + BATCH)
        d2, eights = _add_couples(d2, fours, more)
        d3, carry = _add_couple(d3, eights)
    else:
        d2, carry = _add_couple(d2, fours)
        d3, carry = d3 ^ carry, d3 & carry
    return (d0, d1, d2, d3), carry


@inlined
def add_rows(
    digits: Digits, rows: Array, lane: int, people: Array, start: int, stop: int
) -> Digits:
    """Add the rows of part of a list to eight digits."""
    d0, d1, d2, d3, d4, d5, d6, d7 = digits
    while start < stop:
        (d0, d1, d2, d3), carry = add_sixteen((d0, d1, d2, d3), rows, lane, people, start, stop)
        d4, carry = d4 ^ carry, d4 & carry
        d5, carry = d5 ^ carry, d5 & carry
        d6, d7 = d6 ^ carry, d7 ^ d6 & carry
        start += 2 * BATCH
    return d0, d1, d2, d3, d4, d5, d6, d7


@inlined
def no_rows() -> Digits:
    """Eight digits of zero."""
    zero = zeros(np.uint16)
    return zero, zero, zero, zero, zero, zero, zero, zero


@inlined
def inverted(digits: Digits) -> Digits:
    """Eight digits, as −1 less their count."""
    d0, d1, d2, d3, d4, d5, d6, d7 = digits
    return d0 ^ -1, d1 ^ -1, d2 ^ -1, d3 ^ -1, d4 ^ -1, d5 ^ -1, d6 ^ -1, d7 ^ -1


@inlined
def as_bytes(digits: Digits) -> Digits:
    """Eight digits as numbers: vector k gets the count for bit k of each byte."""
    d0, d1, d2, d3, d4, d5, d6, d7 = digits
    d0, d4 = exchange(d0, d4, 4, 0x0F0F)
    d1, d5 = exchange(d1, d5, 4, 0x0F0F)
    d2, d6 = exchange(d2, d6, 4, 0x0F0F)
    d3, d7 = exchange(d3, d7, 4, 0x0F0F)
    d0, d2 = exchange(d0, d2, 2, 0x3333)
    d1, d3 = exchange(d1, d3, 2, 0x3333)
    d4, d6 = exchange(d4, d6, 2, 0x3333)
    d5, d7 = exchange(d5, d7, 2, 0x3333)
    d0, d1 = exchange(d0, d1, 1, 0x5555)
    d2, d3 = exchange(d2, d3, 1, 0x5555)
    d4, d5 = exchange(d4, d5, 1, 0x5555)
    d6, d7 = exchange(d6, d7, 1, 0x5555)
    return d0, d1, d2, d3, d4, d5, d6, d7
