"""Matrices as users hold them give what plain arrays give, or an error with the cure."""

import numpy as np
import pandas as pd
import pytest
from scipy import linalg, sparse
from support import started, subsets

import baselines
from baselines.objectives import Coverage, FacilityLocation, Kalman
from satenv import InputError

RNG = np.random.default_rng(0)
ROOT, H, R = RNG.normal(size=(3, 3)), RNG.integers(-3, 4, (4, 3)), [0.5, 7.0, 2.0, 30.0]
PRIOR, NAMES = ROOT @ ROOT.T + np.eye(3), list("abcd")
SINGLE = PRIOR.astype(np.float32)
SINGLE[0, 1] = np.nextafter(SINGLE[0, 1], np.float32(9))
MIXED = pd.DataFrame(H).astype({0: "Int64", 1: "Float32", 2: object})
FORMS = {
    "R keyed from 1": {"R": {j + 1: R[j] for j in (2, 0, 3, 1)}},
    "R keyed from 0": {"R": dict(enumerate(R))},
    "R as a row": {"R": pd.DataFrame([R], columns=[1, 2, 3, 4])},
    "R as a column": {"R": pd.DataFrame({"variance": R}, index=[1, 2, 3, 4])},
    "R as a square frame": {"R": pd.DataFrame(np.diag(R), [1, 2, 3, 4], [1, 2, 3, 4])},
    "R as a series": {"R": pd.Series(R, index=[1, 2, 3, 4], dtype="Float64")},
    "R sparse": {"R": sparse.diags_array(R)},
    "R as an old sparse matrix": {"R": sparse.csr_matrix(np.diag(R))},
    "R as a sparse vector": {"R": sparse.coo_array(np.array(R))},
    "R square": {"R": np.diag(R)},
    "labels pair up": {"H": pd.DataFrame(H, NAMES), "R": pd.Series(R, NAMES)[::-1]},
    "keys pair up": {
        "H": dict(zip(NAMES, H, strict=True)),
        "R": dict(zip(NAMES[::-1], R[::-1], strict=True)),
    },
    "columns pair up": {
        "prior": pd.DataFrame(PRIOR, list("xyz"), list("xyz")),
        "H": pd.DataFrame(H, columns=list("xyz"))[list("zxy")],
    },
    "H as a frame": {"H": pd.DataFrame(H)},
    "H of mixed types": {"H": MIXED},
    "H sparse": {"H": sparse.csr_matrix(H)},
    "H as sparse vectors": {"H": [sparse.coo_array(row) for row in H]},
    "H as sparse rows": {"H": list(sparse.csr_matrix(H))},
    "a prior in single precision": {"prior": SINGLE},
    "a mask that hides nothing": {"prior": np.ma.array(PRIOR, mask=False)},
}


@pytest.mark.parametrize("form", FORMS)
def test_kalman_takes_any_form(form):
    f = Kalman(**{"prior": PRIOR, "H": H, "R": R} | FORMS[form])
    for s in subsets(range(4)):
        after = np.linalg.inv(np.linalg.inv(PRIOR) + H[s].T / np.array(R)[s] @ H[s])
        assert f(s) == pytest.approx(np.trace(PRIOR - after), rel=1e-5, abs=1e-9)


def test_one_covariance_may_hold_every_sensors_block():
    blocks, rows = [[[2, 1], [1, 3]], [[4, 0], [0, 5]]], [H[:2], H[2:]]
    whole = sparse.csr_array(linalg.block_diag(*blocks))
    assert Kalman(PRIOR, rows, whole)([0, 1]) == Kalman(PRIOR, rows, blocks)([0, 1])


def test_true_twice_is_true():
    twice = sparse.csr_array(([True, True, True], [0, 0, 1], [0, 2, 3]), (2, 2))
    assert Coverage(twice, [3, 5])([0]) == 3


def test_nullable_and_mixed_columns_are_numbers():
    frame = pd.DataFrame({"a": [True, False], "b": [0, 1], "c": [1.0, 1.0]})
    for matrix in (frame, frame.convert_dtypes()):
        assert Coverage(matrix, pd.Series([1, 2, 4], dtype="Int64"))([1]) == 6
        assert FacilityLocation(matrix)([0, 1]) == 3


def hidden(values):
    return np.ma.masked_equal(values, np.ravel(values)[0])


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Coverage(hidden([[1, 0]])), "matrix has masked"),
        (lambda: Coverage([hidden([1, 0])]), "matrix has masked"),
        (lambda: Coverage([[1, 0]], hidden([1, 2])), "weights has masked"),
        (lambda: FacilityLocation(hidden([[1, 0]])), "similarity has masked"),
        (lambda: Kalman(hidden(PRIOR), H, R), "prior has masked"),
        (lambda: Kalman(PRIOR, hidden(H), R), r"H\[0\] has masked"),
        (lambda: Kalman(PRIOR, H, hidden(R)), r"R\[0\] has masked"),
        (lambda: baselines.mrg(len, hidden([1, 2]), 1), "costs has masked"),
        (lambda: baselines.mrg(len, [1, 2], 1, available=hidden([True, False])), "masked"),
        (lambda: started(targets=hidden([[1.0, 2.0]])), "masked"),
        (lambda: started(costs=hidden(np.arange(240.0))), "masked"),
        (lambda: Kalman(PRIOR, H, dict(zip(NAMES, R, strict=True))), "which sensor"),
        (lambda: Kalman(PRIOR, H, set(R)), "one variance for all"),
        (lambda: Kalman(PRIOR, H, sparse.csr_array(np.eye(4) + 0.1)), r"R\[0, 1\].*independent"),
        (lambda: Kalman(PRIOR, H, sparse.eye_array(3)), "3 entries"),
        (lambda: Coverage(pd.DataFrame({0: [1, None], 1: [0, 1]}, dtype="Int64")), r"\[1, 0\]"),
        (lambda: Coverage(pd.DataFrame({"name": ["1"], "a": [1]})), "real numbers"),
    ],
)
def test_what_is_in_doubt_is_refused(build, message):
    with pytest.raises(InputError, match=message):
        build()
