"""The imaging task's part of the observation. It all comes from requests that have arrived."""

import numpy as np

from satenv.jit import S2, inlined, kernel
from satenv.tasks.base.state import Edges, Row, add_edge, logarithmic
from satenv.tasks.base.task import Feature, Setting
from satenv.tasks.imaging.book import Book, span_of
from satenv.tasks.imaging.objective import Reach

TARGET_COLUMNS = ("x", "y", "z", "value", "open", "time_left", "clear_chance")
_SHARES = ("unshared", "last_chance", "unmatched", "unrepeated")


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


@kernel
def observe(book: Book, reach: Reach, contact: S2, lookahead: int, step: int, row: Row) -> None:
    satellites, totals = len(contact), book.totals[0]
    mean_value = totals["arrived_value"] / max(totals["arrived"], 1)
    scale = np.float32(max(mean_value / book.unit[0], 1e-30) if mean_value > 0 else 1.0)
    for j in range(satellites):
        gains, out = book.expected[j, step:], row[j * lookahead :]
        for ahead in range(lookahead):
            out[ahead] = gains[ahead] / (gains[ahead] + scale)
        shares, out = contact[j, step:], row[(satellites + j) * lookahead :]
        for ahead in range(lookahead):
            out[ahead] = shares[ahead]
    rest = row[2 * satellites * lookahead :]
    for j in range(satellites):
        _show_shares(book, reach, step, j, rest)
    rest[len(_SHARES) * satellites] = logarithmic(mean_value)
    _show_visibility(book, reach, satellites, rest[len(_SHARES) * satellites + 1 :])


@inlined
def _show_shares(book: Book, reach: Reach, step: int, j: int, row: Row) -> None:
    """How much of a satellite's gain no other look could take, in the four senses of _SHARES."""
    looks, satellites = book.looks, len(book.expected)
    own, total = book.expected[j, step], 0.0
    unshared = last_chance = unmatched = unrepeated = 0.0
    for item in reach.item[reach.start[j] : reach.start[j + 1]]:
        alone, last, missed_by_better, missed_by_all = True, True, 1.0, 1.0
        for look in looks.by_request[span_of(looks, looks.request[book.look_of_item[item]])]:
            then, other = divmod(looks.slot[look], satellites)
            theirs = book.expected[other, then]
            if then == step and reach.start[other] < reach.start[other + 1]:
                alone &= theirs < own or (theirs == own and other >= j)
            elif then > step:
                last, missed_by_all = False, missed_by_all * (1 - looks.chance[look])
                missed_by_better *= 1 - looks.chance[look] if theirs > own else 1.0
        worth = reach.worth[item]
        total, unshared = total + worth, unshared + worth * alone
        last_chance, unmatched = last_chance + worth * last, unmatched + worth * missed_by_better
        unrepeated += worth * missed_by_all
    for i, part in enumerate((unshared, last_chance, unmatched, unrepeated)):
        row[i * satellites + j] = part / total if total > 0 else 0.0


@inlined
def _show_visibility(book: Book, reach: Reach, satellites: int, matrix: Row) -> None:
    for pair in range(len(matrix)):
        matrix[pair] = 0.0
    for j in range(satellites if len(matrix) else 0):
        for item in reach.item[reach.start[j] : reach.start[j + 1]]:
            target = book.requests.target[book.looks.request[book.look_of_item[item]]]
            matrix[j * (len(matrix) // satellites) + target] = 1.0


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
    (now_s, step_s, span_s), totals, requests = times_s, book.totals[0], book.requests
    mean_value, columns = totals["arrived_value"] / max(totals["arrived"], 1), len(TARGET_COLUMNS)
    for i in range(len(rows)):
        rows[i] = 0.0
    for r in range(len(book.wanted) - 1, -1, -1):  # so that a target's earliest is written last
        if book.wanted[r] and requests.deadline_s[r] > now_s:
            t, value = requests.target[r], requests.value[r]
            at = t * columns
            rows[at], rows[at + 1], rows[at + 2] = places[t, 0], places[t, 1], places[t, 2]
            rows[at + 3] = value / (value + mean_value) if value > 0 else 0.0
            rows[at + 4] = requests.release_s[r] < now_s + step_s
            rows[at + 5] = (min(requests.deadline_s[r], span_s) - now_s) * (1 / span_s)
    count = 0
    for j in range(len(reach.start) - 1):
        for item in reach.item[reach.start[j] : reach.start[j + 1]]:
            look = book.look_of_item[item]
            t = requests.target[book.looks.request[look]]
            rows[t * columns + 6] = book.looks.chance[look]
            count = add_edge(edges, count, j, t)
    return count
