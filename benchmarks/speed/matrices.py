"""The objectives from matrices against submodlib's lazy greedy, and their memory."""

import argparse
import time
import tracemalloc

import numpy as np
from scipy import sparse
from timing import ratio, repeated

import baselines
from baselines.objectives import Coverage, FacilityLocation


def random_sets(elements, items, each):
    rng = np.random.default_rng(0)
    places = np.repeat(np.arange(elements), each), rng.integers(items, size=elements * each)
    covers = sparse.csr_array((np.ones(elements * each), places), (elements, items)) > 0
    return covers, rng.random(items)


def built(build):
    build()
    began = time.perf_counter()
    return build(), time.perf_counter() - began


def compare(name, build, build_peer, picks):
    (f, set_up), (peer, peer_set_up) = built(build), built(build_peer)
    costs = np.ones(len(f.available))

    def ours():
        return baselines.mrg(f, costs, picks).indices

    def theirs():
        return [j for j, _ in peer.maximize(picks, "LazyGreedy", show_progress=False)]

    assert ours() == theirs()
    share, seconds, peer_seconds = ratio(repeated(ours, 3), repeated(theirs, 1), 7)
    print(
        f"{name}: {1 / share:.1f}× faster "
        f"({seconds * 1e3:.1f} ms against {peer_seconds * 1e3:.0f}); "
        f"set-up {set_up * 1e3:.0f} ms against {peer_set_up * 1e3:.0f}"
    )


def facility_location():
    from sklearn.datasets import load_digits
    from submodlib import FacilityLocationFunction

    images = load_digits().data
    images /= np.linalg.norm(images, axis=1, keepdims=True)
    cosines = images @ images.T
    compare(
        "facility location, 100 of 1,797 digits",
        lambda: FacilityLocation(cosines),
        lambda: FacilityLocationFunction(len(cosines), "dense", separate_rep=False, sijs=cosines),
        100,
    )


def coverage():
    from submodlib import SetCoverFunction

    covers, weights = random_sets(5000, 20_000, 100)
    sets = [set(row.tolist()) for row in np.split(covers.indices, covers.indptr[1:-1])]
    compare(
        "weighted coverage, 100 of 5,000 sets",
        lambda: Coverage(covers, weights),
        lambda: SetCoverFunction(len(sets), sets, len(weights), weights.tolist()),
        100,
    )


def memory():
    for each in (10, 100):
        covers, weights = random_sets(100_000, 100_000, each)
        tracemalloc.start()
        baselines.mrg(Coverage(covers, weights), np.ones(100_000), 1000)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        print(f"100,000 sets with {covers.nnz:,} entries: a peak of {peak / 1e6:.0f} MB")


if __name__ == "__main__":
    argparse.ArgumentParser(description=__doc__).parse_args()
    facility_location()
    coverage()
    memory()
