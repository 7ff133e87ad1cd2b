"""--where selects rows, and only the rows that it selects must be readable."""

import numpy as np
import pandas as pd
import pytest

from sfgof.data.files import read_table
from sfgof.data.formula import from_formula
from sfgof.errors import InputError

TEXT = "y;m;year\n1;-;2004\n5;1.200;2005\n2;0,5;2004\n7;2;2005\n3;3;2005\n4;9;2005\n8;4;2005\n"
DAYS = pd.to_datetime(["2004-12-31", "2005-01-01", "2005-02-01", None] * 4)


@pytest.fixture
def farms(tmp_path):
    (tmp_path / "farms.csv").write_text(TEXT)
    return read_table(tmp_path / "farms.csv")


@pytest.mark.parametrize("where", ["year > 2004", "m > 1 & year > 2004", "m != '-' & y != 2"])
def test_a_bad_cell_in_a_row_that_is_left_out_is_ignored(farms, where):
    """The decimal comma that settles 1.200 is in a row that is left out too."""
    assert from_formula("y ~ m", farms, where).X[:, 0].tolist() == [1200, 2, 3, 9, 4]


@pytest.mark.parametrize("where", ["y < 8", "m > 1", "year < 2005 & m > 0"])
def test_a_bad_cell_that_counts_is_rejected(farms, where):
    with pytest.raises(InputError, match="'-' in row 2"):
        from_formula("y ~ m", farms, where)


@pytest.mark.parametrize(
    ("where", "advice"),
    [
        ("year ~= 2004", "write != "),
        ("year <> 2004", "write != "),
        ("year => 2005", "write >= "),
        ("year=<2005", "write <= "),
        ("y > 0 & m != .", "Write !is.na(m)."),
        ("m<.", "Write !is.na(m)."),
        ("m == .", "Write is.na(m)."),
        ("!missing(m)", "Write !is.na(m)."),
        ("mi(m, y)", "Write (is.na(m) | is.na(y))."),
    ],
)
def test_other_programs_conditions_are_translated(farms, where, advice):
    with pytest.raises(InputError) as caught:
        from_formula("y ~ 1", farms, where)
    assert advice in str(caught.value)


@pytest.mark.parametrize(
    "dates",
    [
        DAYS,
        DAYS.date,
        DAYS.tz_localize("Europe/Oslo"),
        DAYS.strftime("%Y-%m-%d"),
        DAYS.strftime("%Y-%m-%d %H:%M:%S"),
        pd.Categorical(DAYS),
    ],
)
def test_dates_are_compared_with_a_date_in_quotes(dates):
    frame = pd.DataFrame({"y": range(16), "date": dates})
    assert from_formula("y ~ I(date == '2005-01-01')", frame).X[:, 0].tolist() == [0, 1, 0] * 4
    later = from_formula("y ~ 1", frame, "date >= '2005-01-01'")
    assert later.rows.tolist() == [1, 2, 5, 6, 9, 10, 13, 14]
    for date, message in ("'1/2/2005'", "two ways"), ("'now'", "not a date"), ("2005", "in quotes"):
        with pytest.raises(InputError, match=message):
            from_formula("y ~ 1", frame, f"date >= {date}")


def test_a_summary_that_ignores_missing_values_is_noted():
    frame = pd.DataFrame({"y": range(10), "m": [None, *range(9)]})
    found = from_formula("y ~ 1", frame, "y > mean(m)")
    assert found.rows.tolist() == [5, 6, 7, 8, 9]
    assert found.notes[0].startswith("mean(m) ignores missing values")


DAYS = pd.to_datetime(["2019-12-31", "2020-03-04", "2020-04-03", "2020-03-25"] * 3)


def selected_rows(condition, dates):
    frame = pd.DataFrame({"y": np.arange(12.0) ** 2, "date": dates})
    return list(from_formula("y ~ 1", frame, condition).rows)


@pytest.mark.parametrize(
    "date_format",
    ["%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d %b %Y", "%B %d, %Y", "%Y/%m/%d", "%d%b%Y"],
)
def test_dates_are_compared_in_any_common_format(date_format):
    dates = DAYS.strftime(date_format)
    assert selected_rows("date >= '2020-03-05'", dates) == [2, 3, 6, 7, 10, 11]
    for other in "2020-03-04", dates[1]:
        assert selected_rows(f"date != '{other}'", dates) == [0, 2, 3, 4, 6, 7, 8, 10, 11]


@pytest.mark.parametrize("dates", [["04/03/2020", "03/04/2020"], ["25/03/20", "26/03/20"]])
def test_an_ambiguous_date_format_is_rejected(dates):
    with pytest.raises(InputError, match=f"spelt like '{dates[0]}' can be read in two ways"):
        selected_rows("date >= '2020-01-01'", dates * 6)


def test_codes_that_resemble_dates_are_still_compared_as_text():
    assert selected_rows("date %in% c('1-2-10', '9-9-10')", ["1-2-10", "2-1-10"] * 6) == [
        0,
        2,
        4,
        6,
        8,
        10,
    ]


def test_a_firm_in_quotes_is_selected_as_it_is_written(tmp_path):
    (path := tmp_path / "a.csv").write_text("y,firm\n" + "1,1.1\n2,1.10\n4,1.2\n" * 3)
    assert list(from_formula("y ~ 1", read_table(path), "firm != '1.10'").y) == [1, 4] * 3
