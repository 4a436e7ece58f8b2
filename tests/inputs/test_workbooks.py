from datetime import UTC, date, datetime

import openpyxl
import pytest
from inputs.other_formats import SITES, ods, saved, xls, xlsx, zipped
from inputs.samples import SATELLITES

from satenv import InputError, InputWarning, limits, load_constellation, load_targets
from satenv.inputs.costs import load_costs
from satenv.inputs.sensors import load_sensors


@pytest.mark.parametrize("book", [xlsx, xls, ods])
def test_the_sheet_with_the_table_is_read_with_its_numbers_and_times(save, book):
    times = ["deadline", datetime(2026, 1, 1, 6), datetime(2026, 1, 2)]
    rows = [[*row, time] for row, time in zip(SITES, times, strict=True)]
    found = load_targets(save(book(Notes=[["Read me"]], Sites=[["Sites"], *rows])), weight="pop")
    assert found.names == ("São Tomé", "B")
    assert found.latitude_deg.tolist() == [-33.45, 1e-5]
    assert found.weights.tolist() == [1.234, 1250]
    assert found.windows.after(datetime(2026, 1, 1, tzinfo=UTC))[1].tolist() == [21_600, 86_400]


def test_merged_cells_and_whole_days(save):
    rows = [["Sites"], ["lat", "lon", "deadline"], [1, 2, date(2026, 1, 1)], [3, 4]]
    found = load_targets(save(xlsx(["A1:C1", "C3:C4"], Sites=rows)))
    assert found.windows.after(datetime(2026, 1, 1, tzinfo=UTC))[1].tolist() == [86_400] * 2


def test_one_workbook_holds_costs_and_sensors(save):
    fleet = load_constellation(save(SATELLITES))
    costs = [["name", "cost"], *([name, 1.125] for name in fleet.names)]
    path = save(xlsx(Costs=costs, Sensors=[["name", "half_angle_deg"], ["*", 12.125]]))
    assert load_costs(path, fleet).tolist() == [1.125] * 3
    assert load_sensors(path, fleet, None, None).half_angle_deg.tolist() == [12.125] * 3


def test_a_rival_sheet_is_named(save):
    with pytest.warns(InputWarning, match="sheet 'A'.*not 'B'"):
        assert len(load_targets(save(xlsx(A=SITES, B=SITES[:2])))) == 2


@pytest.mark.parametrize("book", [xlsx, ods])
def test_a_formula_with_no_saved_value_is_no_blank(save, book):
    path = save(book(A=[*SITES, ["C", "=1+1", "=2+2", 1]]))
    with (
        pytest.warns(InputWarning, match="open and save"),
        pytest.raises(InputError, match=r"sheet 'A', line 4.*formula"),
    ):
        load_targets(path)


def test_an_error_cell_is_no_blank(save):
    with pytest.raises(InputError, match="DIV/0"):
        load_targets(save(xlsx(A=[*SITES, ["C", "#DIV/0!", "#DIV/0!", 1]])))


@pytest.mark.parametrize("corners", [("A1", "XFD1048576"), ("XFD1048576",)])
def test_a_huge_sparse_sheet_is_refused(save, corners):
    workbook = openpyxl.Workbook()
    for corner in corners:
        workbook.active[corner] = 1
    with pytest.raises(InputError, match="limit"):
        load_targets(save(saved(workbook)))


def test_the_limit_holds_after_unzipping(save, monkeypatch):
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 2**20)
    with pytest.raises(InputError, match="once unzipped"):
        load_targets(save(zipped({"doc.kml": " " * 2**21})))
