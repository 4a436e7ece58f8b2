"""Sets of satellites or cells as bits: item i is bit i % 64 of word i // 64."""

import numpy as np
from numpy.typing import NDArray

from satenv.jit.arrays import B1, U1, U2, Word
from satenv.jit.kernels import inlined, kernel

NONE = np.uint64(0)
ONE = np.uint64(1)


def words_for(items: int) -> int:
    return (items + 63) // 64


def unpack(words: U2, items: int) -> NDArray[np.bool_]:
    """Rows of words as rows of booleans."""
    return np.unpackbits(words.view(np.uint8), axis=1, count=items, bitorder="little").view(bool)


@kernel
def pack(members: B1, out: U1) -> None:
    """`members` (N,) as the words `out`."""
    for index in range(len(out)):
        out[index] = nonzero(members[64 * index : 64 * index + 64])


@inlined
def nonzero(items: NDArray[np.generic]) -> Word:
    """Which of up to 64 items are not zero."""
    word = NONE
    for bit in range(len(items)):
        word |= np.uint64(items[bit] != 0) << np.uint64(bit)
    return word


@inlined
def has(words: U1, item: int) -> bool:
    return (words[item >> 6] >> np.uint64(item & 63)) & ONE != NONE


@inlined
def without_lowest(word: Word) -> Word:
    return word & (word - ONE)
