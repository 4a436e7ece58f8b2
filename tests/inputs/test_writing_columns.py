import io

import numpy as np

from baselines.writing import write_columns, write_rows


def test_columns_are_written_as_rows_are():
    names = ["plain", "=1+1", " -x", 'a "b"', "a,b", "two\nlines", "", "é"]
    columns = {"object": np.array(names, object), "text": np.array(names)}
    columns |= {"number": np.linspace(-1, 1, 8), "flag": np.arange(8) > 3}
    by_columns, by_rows = io.StringIO(), io.StringIO()
    blocks = ([column[i : i + 1] for column in columns.values()] for i in range(9))
    write_columns(by_columns, list(columns), blocks)
    write_rows(by_rows, [{k: v.tolist()[i] for k, v in columns.items()} for i in range(8)])
    assert by_columns.getvalue() == by_rows.getvalue()
