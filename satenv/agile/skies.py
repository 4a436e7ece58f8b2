"""Each request's chance of a clear sky, and its sky in each ten minutes of the period."""

from typing import NamedTuple

import numpy as np

from satenv.jit import B1, F1, I1, U1, bits, inlined, kernel
from satenv.tasks.imaging import Requests, clouds

BLOCK_S = 600.0
_KEPT_BLOCKS = 64  # of each request, in a fork


class Skies(NamedTuple):
    """Those of R requests. They are a function of the key, but for those that a fork has kept."""

    key: int
    target: I1  # (R,)
    chance: F1  # (R,)
    last_kept: I1  # (R,) the last block whose sky is kept, or −1
    kept: U1  # (R,) bit b says whether the block last_kept − b is clear


def draw_skies(key: int, requests: Requests, mean_chance: float) -> Skies:
    """A draw depends on the request's target and its place among that target's, and on no other."""
    count = len(requests.target)
    revisit = np.arange(count) - np.searchsorted(requests.target, requests.target)
    chance = np.empty(count)
    clouds.fill_chances(key, mean_chance, requests.target, revisit, chance)
    return Skies(key, requests.target, chance, np.full(count, -1), np.zeros(count, np.uint64))


@inlined
def block_of(start_s: float) -> int:
    return int(start_s / BLOCK_S)


@inlined
def is_clear(skies: Skies, request: int, block: int) -> bool:
    blocks_before = skies.last_kept[request] - block
    if 0 <= blocks_before < _KEPT_BLOCKS:
        return (skies.kept[request] >> np.uint64(blocks_before)) & bits.ONE == bits.ONE
    return clouds.is_clear(skies.key, skies.target[request], block, skies.chance[request])


def are_clear(skies: Skies, request: I1, start_s: F1) -> B1:
    clear = np.empty(len(request), bool)
    _fill_clear(skies, request, start_s, clear)
    return clear


@kernel
def _fill_clear(skies: Skies, request: I1, start_s: F1, out: B1) -> None:
    for i in range(len(out)):
        out[i] = is_clear(skies, request[i], block_of(start_s[i]))


def kept_skies(skies: Skies, last_known: I1) -> U1:
    """The field `kept`, for each request's skies up to its block `last_known`, which may be −1."""
    kept = np.zeros(len(last_known), np.uint64)
    _fill_kept(skies, last_known, kept)
    return kept


@kernel
def _fill_kept(skies: Skies, last_known: I1, out: U1) -> None:
    for request in range(len(out)):
        for blocks_before in range(min(last_known[request] + 1, _KEPT_BLOCKS)):
            if is_clear(skies, request, last_known[request] - blocks_before):
                out[request] |= bits.ONE << np.uint64(blocks_before)
