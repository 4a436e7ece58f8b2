import numpy as np
from support import BUSY_BOOK, IMAGING, started


def test_an_agile_satellite_still_takes_the_best_look_in_a_fork(make_agile):
    make_agile(1)
    env = started(IMAGING, steps=5, **BUSY_BOOK | {"targets": 400})
    fork = env.fork(1)
    book = fork.task_state.book
    worth = book.requests.value[book.looks.request] * book.looks.chance
    assert (np.diff(worth)[np.diff(book.looks.slot) == 0] <= 0).all()
    assert fork.problem.objective(range(8)) == env.problem.objective(range(8)) > 0
