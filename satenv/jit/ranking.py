"""Items in order of falling score, sorted lazily in a heap and without allocation."""

from satenv.jit.arrays import F1, I1
from satenv.jit.kernels import inlined, kernel


@inlined
def _ahead(scores: F1, a: int, b: int) -> bool:
    return (scores[a] > scores[b]) | ((scores[a] == scores[b]) & (a < b))


@kernel
def sink(scores: F1, heap: I1, size: int, at: int) -> None:
    """Move the item at a place of the heap down to where its score belongs."""
    item = heap[at]
    while 2 * at + 1 < size:
        child = 2 * at + 1
        if child + 1 < size:
            child += _ahead(scores, heap[child + 1], heap[child])
        if not _ahead(scores, heap[child], item):
            break
        heap[at] = heap[child]
        at = child
    heap[at] = item


@kernel
def heap_of_positive(scores: F1, heap: I1) -> int:
    """Arrange the indices of the positive scores in `heap`, and return how many there are."""
    size = 0
    for j in range(len(scores)):
        heap[size] = j
        size += scores[j] > 0
    for at in range(size // 2 - 1, -1, -1):
        sink(scores, heap, size, at)
    return size


@inlined
def pop_best(scores: F1, heap: I1, size: int) -> int:
    """Take the highest-scoring index, the lowest of equals, out of a heap of `size` items."""
    best = heap[0]
    heap[0] = heap[size - 1]
    sink(scores, heap, size - 1, 0)
    return best
