"""The imaging task's part of the observation. It all comes from requests that have arrived."""

import numpy as np

from satenv.jit import S2, inlined, kernel
from satenv.tasks.base.state import Edges, Row, add_edge, logarithmic
from satenv.tasks.base.task import Feature, Setting
from satenv.tasks.imaging.book import Book, span_of
from satenv.tasks.imaging.objective import Reach

TARGET_COLUMNS = ("x", "y", "z", "value", "open", "time_left", "clear_chance")
_SHARES = ("unshared", "last_chance", "unmatched", "unrepeated")
_VALUE = TARGET_COLUMNS.index("value")
_OPEN = TARGET_COLUMNS.index("open")
_TIME_LEFT = TARGET_COLUMNS.index("time_left")
_CLEAR_CHANCE = TARGET_COLUMNS.index("clear_chance")
_LEAST_SCALE = 1e-30  # well within single precision


def features_of(setting: Setting, lookahead: int) -> dict[str, Feature]:
    """In the order in which `observe` writes them. `SatSelectEnv` describes them."""
    satellites = setting.satellites
    features = dict.fromkeys(
        ("coming_gain", "coming_contact"), Feature(satellites * lookahead, of="satellites")
    )
    features |= dict.fromkeys(_SHARES, Feature(satellites, of="satellites"))
    features["mean_value"] = Feature(1, of="overall")
    if setting.observe_visibility:
        features["visibility"] = Feature(satellites * setting.target_count)
    return features


@inlined
def _mean_value(book: Book) -> float:
    """Of the requests that have arrived."""
    return book.totals[0]["arrived_value"] / max(book.totals[0]["arrived"], 1)


@kernel
def observe(book: Book, reach: Reach, contact: S2, lookahead: int, step: int, row: Row) -> None:
    """Write the arrays of `features_of`, one after the other."""
    satellites = len(contact)
    mean_value = _mean_value(book)
    scale = np.float32(max(mean_value / book.unit[0], _LEAST_SCALE) if mean_value > 0 else 1.0)
    for j in range(satellites):
        gains = book.expected[j, step:]
        coming_gain = row[j * lookahead :]
        for ahead in range(lookahead):
            coming_gain[ahead] = gains[ahead] / (gains[ahead] + scale)
        contact_shares = contact[j, step:]
        coming_contact = row[(satellites + j) * lookahead :]
        for ahead in range(lookahead):
            coming_contact[ahead] = contact_shares[ahead]
    rest = row[2 * satellites * lookahead :]
    for j in range(satellites):
        _show_shares(book, reach, step, j, rest)
    rest[len(_SHARES) * satellites] = logarithmic(mean_value)
    _show_visibility(book, reach, satellites, rest[len(_SHARES) * satellites + 1 :])


@inlined
def _show_shares(book: Book, reach: Reach, step: int, j: int, row: Row) -> None:
    """How much of a satellite's gain no other look could take, in the four senses of _SHARES."""
    looks = book.looks
    satellites = len(book.expected)
    gain = book.expected[j, step]
    total = unshared = last_chance = unmatched = unrepeated = 0.0
    for item in reach.item[reach.start[j] : reach.start[j + 1]]:
        is_best_now = True  # of the satellites that can image this request
        is_last = True
        missed_by_better = 1.0  # the chance that clouds spoil every later look of a greater gain
        missed_by_all = 1.0  # the same, for every later look
        request = looks.request[book.look_of_item[item]]
        for look in looks.by_request[span_of(looks, request)]:
            other_step, other = divmod(looks.slot[look], satellites)
            other_gain = book.expected[other, other_step]
            if other_step == step and reach.start[other] < reach.start[other + 1]:
                is_best_now &= other_gain < gain or (other_gain == gain and other >= j)
            elif other_step > step:
                is_last = False
                missed_by_all *= 1 - looks.chance[look]
                missed_by_better *= 1 - looks.chance[look] if other_gain > gain else 1.0
        value = reach.expected_value[item]
        total += value
        unshared += value * is_best_now
        last_chance += value * is_last
        unmatched += value * missed_by_better
        unrepeated += value * missed_by_all
    for i, part in enumerate((unshared, last_chance, unmatched, unrepeated)):
        row[i * satellites + j] = part / total if total > 0 else 0.0


@inlined
def _show_visibility(book: Book, reach: Reach, satellites: int, matrix: Row) -> None:
    """The observation's `visibility`, satellite by satellite, if `matrix` is not empty."""
    if len(matrix):
        for pair in range(len(matrix)):
            matrix[pair] = 0.0
        targets = len(matrix) // satellites
        for j in range(satellites):
            for item in reach.item[reach.start[j] : reach.start[j + 1]]:
                target = book.requests.target[book.looks.request[book.look_of_item[item]]]
                matrix[j * targets + target] = 1.0


@kernel
def describe(
    book: Book,
    reach: Reach,
    places: S2,
    times_s: tuple[float, float, float],
    rows: Row,
    edges: Edges,
) -> int:
    """TARGET_COLUMNS for each target's next request that is still wanted, and zeros if it has none.

    `times_s` is now, the length of a step and that of the episode.
    """
    now_s, step_s, span_s = times_s
    requests = book.requests
    mean_value = _mean_value(book)
    columns = len(TARGET_COLUMNS)
    for i in range(len(rows)):
        rows[i] = 0.0
    for r in range(len(book.wanted) - 1, -1, -1):  # so that a target's earliest is written last
        if book.wanted[r] and requests.deadline_s[r] > now_s:
            t = requests.target[r]
            value = requests.value[r]
            first = t * columns
            for axis in range(3):
                rows[first + axis] = places[t, axis]
            rows[first + _VALUE] = value / (value + mean_value) if value > 0 else 0.0
            rows[first + _OPEN] = requests.release_s[r] < now_s + step_s
            rows[first + _TIME_LEFT] = (min(requests.deadline_s[r], span_s) - now_s) * (1 / span_s)
    count = 0
    for j in range(len(reach.start) - 1):
        for item in reach.item[reach.start[j] : reach.start[j + 1]]:
            look = book.look_of_item[item]
            t = requests.target[book.looks.request[look]]
            rows[t * columns + _CLEAR_CHANCE] = book.looks.chance[look]
            count = add_edge(edges, count, j, t)
    return count
