"""A file as people save it reads like a clean one, or the message says what to do."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl import Workbook

from sfgof.data import files, limits
from sfgof.data.files import read_table
from sfgof.data.formula import from_formula
from sfgof.errors import InputError

CLEAN = "farm,output,área\nA,1250.5,2\nB,980.25,1.5\nC,15230,12.125\nD,640,0.75\nE,2210.5,3\n"
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")
OUTPUT = [1250.5, 980.25, 15230, 640, 2210.5]
AREA = [2, 1.5, 12.125, 0.75, 3]
ROWS = [["output", "área"], *zip(OUTPUT, AREA, strict=True)]


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "farms.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, **options)

    return read


def assert_farms(table):
    sample = from_formula("output ~ área", table)
    assert sample.y.tolist() == OUTPUT
    assert sample.X[:, 0].tolist() == AREA
    return sample


def workbook(path, **sheets):
    book = Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path / "farms.xlsx")
    return path / "farms.xlsx"


SAVED_FORMS = {
    "clean": CLEAN,
    "semicolons": SEMICOLONS,
    "thousands": SEMICOLONS.replace("1250", "1.250").replace("15230", "15.230"),
    "spaced thousands": SEMICOLONS.replace("15230", "15\u00a0230"),
    "quoted thousands": CLEAN.replace("1250.5", '"1,250.5"'),
    "declared delimiter": "sep=;\n" + SEMICOLONS,
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "aligned": CLEAN.replace(",", "   ").replace("\n", " \n "),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "mac line ends": CLEAN.replace("\n", "\r"),
    "empty rows": "\n" + CLEAN.replace("\n", "\n,,\n\n"),
    "trailing delimiters": CLEAN.replace("\n", ",,\n"),
    "names": CLEAN.replace("output,área", " Output , A\u0301REA"),
    "unnamed index": CLEAN.removeprefix("farm"),
    "bad cell in an unused column": CLEAN.replace("A,", "1,"),
}


@pytest.mark.parametrize("form", SAVED_FORMS)
def test_saved_forms_read_alike(read, form):
    assert assert_farms(read(SAVED_FORMS[form])).notes == ()


CONTENT_BY_NOTE = {
    "taken from row 4": "Farm survey\nYear,2020\n\n" + CLEAN,
    "taken from row 2": "Farms, wave 1;;\n" + SEMICOLONS,
    "row 8 on was taken for a footnote": CLEAN + "\nSource: simulated\n",
    "Windows-1252": CLEAN.encode("cp1252"),
    "to be Windows-1252": b"\xef\xbb\xbf" + CLEAN.encode("cp1252"),
    "UTF-8": CLEAN.replace("B,", "é,").encode().replace(b"A,", b"\xff,"),
    "span several lines": CLEAN.replace("A,", '"A\nand sons",'),
    "Row 4 is labelled as a total": CLEAN.replace("C,", "Subtotal,"),
}


@pytest.mark.parametrize("note", CONTENT_BY_NOTE)
def test_assumptions_are_noted(read, note):
    (given_note,) = assert_farms(read(CONTENT_BY_NOTE[note])).notes
    assert note in given_note


@pytest.mark.parametrize("mark", ["", "NA", ".", "n/a", "#DIV/0!", "..", ".a"])
def test_a_missing_value_leaves_its_row_out(read, mark):
    sample = assert_farms(read(f"{CLEAN}F,{mark},4\n"))
    assert sample.notes == ("1 row left out: output is missing.",)


@pytest.mark.parametrize(
    ("content", "message", "option"),
    [
        ("farm,plots,ha\n" + CLEAN, "Rows 1 and 2 .* --header-row", {"header_row": 2}),
        (CLEAN + "Total,1,1\n", "Row 7 .* --last-row 6", {"last_row": 6}),
        (CLEAN + ",20311.25,19.4\n", "Row 7 .* --last-row 6", {"last_row": 6}),
        (CLEAN + "Source: simulated, 2020\n", "Row 7 has 2 cells .* --last-row", {"last_row": 6}),
        (CLEAN.replace(",", ":"), "no column 'output'.* --delimiter", {"delimiter": ":"}),
        (CLEAN.encode("cp850"), "no column 'área'.* --encoding", {"encoding": "cp850"}),
    ],
)
def test_an_option_resolves_an_ambiguity(read, content, message, option):
    with pytest.raises(InputError, match=message):
        assert_farms(read(content))
    assert_farms(read(content, **option))


def test_totals_can_be_kept_and_average_can_be_a_category(read):
    assert len(read(CLEAN + "Total,1,1\n", last_row=7).frame) == 6
    assert read(CLEAN.replace("B,", "average,").replace("E,", "average,")).metadata.notes == []


@pytest.mark.parametrize(("mark", "other"), [".,", ",."])
def test_ambiguous_mark_stops_only_a_formula_that_uses_it(read, mark, other):
    content = f"y;x\n1{mark}234;1\n2{mark}500;5\n12;2\n7;9\n8;4\n"
    assert from_formula("x ~ 1", read(content)).y.tolist() == [1, 5, 2, 9, 4]
    with pytest.raises(InputError, match=rf"'1\{mark}234' in row 2.* --decimal"):
        from_formula("x ~ y", read(content))
    assert read(content, decimal=mark).frame["y"].tolist() == [1.234, 2.5, 12, 7, 8]
    assert read(content, decimal=other).frame["y"].tolist() == [1234, 2500, 12, 7, 8]


def test_inferred_mark_is_noted_where_it_is_used(read):
    table = read("y;x\n1,200;0,5\n860;1\n1,900;3\n905;2\n")
    assert from_formula("x ~ 1", table).notes == ()
    (note,) = from_formula("y ~ 1", table).notes
    assert "'1,200' in row 2; as in the other columns, ',' was taken" in note


def test_other_columns_or_commas_settle_the_mark(read):
    table = read("y;x\n1.234;0,5\n2.500;1\n")
    assert table.frame["y"].tolist() == [1234, 2500]
    assert read("y,x\n1.234,5\n2.500,1\n").frame["y"].tolist() == [1.234, 2.5]
    assert "y" in read('y,x\n1.234,"0,5"\n2.500,1\n').metadata.decimal_errors


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (SEMICOLONS.replace("640", "about 640"), "'output' has 'about 640' in row 5"),
        (SEMICOLONS.replace("980,25", "980.25"), "'980.25' in row 3.* decimal mark ','"),
        (CLEAN.replace("640", "-"), "'-' in row 5"),
        (CLEAN.replace("0.75", "0,75"), "Row 5 has 4 cells where 3"),
        (CLEAN.replace("640,", ""), "Row 5 has 2 cells where 3"),
        (SEMICOLONS.replace(";", ","), "Row 3 has 5 cells .* unquoted delimiter"),
        (CLEAN.replace("B,", '"B,'), "Row 3 has a quotation mark"),
        (CLEAN.replace("farm", "output"), r"'output' \(column 1\) and 'output' \(column 2\)"),
        (CLEAN.partition("\n")[2], "No column names .* --no-header"),
        ("output,área\n", "no data below"),
        ("", "empty"),
        (CLEAN.encode("utf-16")[:-1], r"utf-16 text, but damaged or cut short\.$"),
        ("output,área\nA,1,2\nA,3,4\nB,5,6\n", "Give each column one name in row 1"),
        (b"\x1f\x8b\x08\0\0\0\0\0\0\x03", "compressed"),
        (b"PK\x03\x04 cut short", "as Excel"),
        (b"PAR1 cut short", "as Parquet"),
        (b"<stata_dta> cut short", "as Stata"),
    ],
)
def test_errors_name_their_cause(read, content, message):
    with pytest.raises(InputError, match=message):
        assert_farms(read(content))


@pytest.mark.parametrize(
    "option",
    [
        {"encoding": "klingon"},
        {"encoding": "ascii"},
        {"delimiter": ";;"},
        {"decimal": ";"},
        {"sheet": "farms"},
        {"header_row": 0},
        {"header_row": 99},
    ],
)
def test_bad_option_is_named(read, option):
    with pytest.raises(InputError, match="--" + next(iter(option)).replace("_", "-")):
        read(CLEAN, **option)


def test_an_absent_file_is_rejected(tmp_path):
    with pytest.raises(InputError, match="Cannot open"):
        read_table(tmp_path / "farms.csv")


@pytest.mark.parametrize(
    ("module", "limit"), [(files, "MAX_FILE_BYTES"), (limits, "MAX_ROWS"), (limits, "MAX_CELLS")]
)
def test_a_file_beyond_a_limit_is_rejected(read, monkeypatch, module, limit):
    monkeypatch.setattr(module, limit, 4)
    with pytest.raises(InputError, match="limit of"):
        read(CLEAN)


def test_a_cover_sheet_and_a_title_are_skipped(tmp_path):
    path = workbook(tmp_path, cover=[["Survey", 2020]], farms=[["Farms"], [], *ROWS])
    table = read_table(path)
    assert_farms(table)
    assert table.frame.index.tolist() == [4, 5, 6, 7, 8]


def test_a_workbook_with_several_tables_needs_the_sheet(tmp_path):
    path = workbook(tmp_path, old=ROWS[:4], new=ROWS)
    with pytest.raises(InputError, match=r"'old', 'new'.* --sheet"):
        read_table(path)
    with pytest.raises(InputError, match="no sheet 'newer'"):
        read_table(path, sheet="newer")
    for sheet in ("New", "2", 2):
        assert_farms(read_table(path, sheet=sheet))


def test_excel_numbers_are_exact_beside_numbers_stored_as_text(tmp_path):
    path = workbook(tmp_path, farms=[["y"], [1.234], [-1.5e-9], ["2,5"], [0.1], [1e20]])
    assert read_table(path).frame["y"].tolist() == [1.234, -1.5e-9, 2.5, 0.1, 1e20]


@pytest.mark.parametrize("version", [114, 118])
def test_stata_labels_leave_numbers_alone(tmp_path, version):
    path = tmp_path / "farms.dta"
    frame = pd.DataFrame({"output": [*OUTPUT, np.nan], "age": [30, 41, 99, 52, 28, 60]})
    frame.to_stata(path, version=version, value_labels={"age": {99: "99 or over"}})
    sample = from_formula("output ~ age", read_table(path))
    assert sample.y.tolist() == OUTPUT
    assert sample.X[:, 0].tolist() == [30, 41, 99, 52, 28]


def test_parquet_index_is_a_column(tmp_path):
    path = tmp_path / "farms.parquet"
    pd.DataFrame({"output": OUTPUT, "área": AREA}).set_index("área").to_parquet(path)
    assert_farms(read_table(path))


def as_r_writes(delimiter, quote="", labels="12345", decimal="."):
    lines = [delimiter.join(f"{quote}{name}{quote}" for name in ROWS[0])]
    for label, row in zip(labels, ROWS[1:], strict=True):
        numbers = (str(value).replace(".", decimal) for value in row)
        lines.append(delimiter.join([f"{quote}{label}{quote}", *numbers]))
    return "\n".join(lines) + "\n"


@pytest.mark.parametrize("labels", ["12345", "ABCDE"])
@pytest.mark.parametrize("quote", ["", '"'])
@pytest.mark.parametrize("dialect", [" .", " ,", "\t.", ",.", ";,", "|."])
def test_short_header_means_row_names(read, dialect, quote, labels):
    table = read(as_r_writes(dialect[0], quote, labels, dialect[1]))
    assert table.frame.columns.tolist() == ["output", "área"]
    assert "header is one cell short" in assert_farms(table).notes[0]


def test_row_names_with_titles_quotes_and_bad_rows(read):
    assert_farms(read("Farms\n" + as_r_writes(",").replace("\n", ",\n") + "Source: simulated\n"))
    assert_farms(read(as_r_writes(" ", '"', ['The \\"Big\\" one', '5\\" pipe', *"CDE"])))
    with pytest.raises(InputError, match="Row 5 has 2 cells where 3"):
        read(as_r_writes(" ").replace("640 ", ""))
    with pytest.raises(InputError, match="Row 6 looks like a row of totals"):
        read(as_r_writes(" ", labels=[*"ABCD", "Mean"]))


@pytest.mark.parametrize("remark", ["", "Austin, TX", "a; b", "a|b"])
def test_row_names_beside_a_column_of_remarks(read, remark):
    rows = [f'"{i}" {10 * i} "{remark if i > 1 else remark + "x"}"' for i in range(1, 6)]
    table = read("\n".join(['"y" "remark"', *rows]))
    assert table.frame["y"].tolist() == [10, 20, 30, 40, 50]


def test_backslash_that_ends_a_cell_is_kept(read):
    assert read('y folder\n1 "C:\\a b\\"\n').frame["folder"].tolist() == ["C:\\a b\\"]


def test_a_trailing_delimiter_does_not_mean_row_names(read):
    header, _, body = CLEAN.partition("\n")
    assert assert_farms(read(header + "\n" + body.replace("\n", ",\n"))).notes == ()


@pytest.mark.parametrize("content", ["y,x,\n1,5,8\n2,6,9\n3,4,7\n", "y,x\n1,5,\n2,6,\n3,4,\n"])
def test_possible_row_names_are_noted(read, content):
    table = read(content)
    assert table.frame["y"].tolist() == [1, 2, 3]
    assert "If 'y' stands above R's row names" in table.metadata.notes[0]


def test_decimal_commas_are_not_taken_for_row_names_or_columns(read):
    for content, options in (("y\n1,5\n2,25\n", {}), ("1,5\n2,25\n", {"no_header": True})):
        with pytest.raises(InputError, match=r"--delimiter comma .* --delimiter tab"):
            read(content, **options)
        assert read(content, delimiter="tab", **options).frame.iloc[:, -1].tolist() == [1.5, 2.25]
        assert read(content, delimiter="comma", **options).frame.iloc[:, -1].tolist() == [5, 25]


HEADERLESS = "".join(f"  {i}.0   {y}  {x}\n" for i, (y, x) in enumerate(ROWS[1:], 1))


@pytest.mark.parametrize(
    "content",
    [
        HEADERLESS,
        HEADERLESS.replace("   ", "\t", 2),
        HEADERLESS.replace(".", ","),
        "Farms\n\n" + HEADERLESS,
        CLEAN.partition("\n")[2],
    ],
)
def test_a_file_without_a_header_needs_the_option(read, content):
    with pytest.raises(InputError, match="--no-header"):
        read(content)
    table = read(content, no_header=True)
    assert table.frame.columns.tolist() == ["V1", "V2", "V3"]
    assert (table.frame["V2"].tolist(), table.frame["V3"].tolist()) == (OUTPUT, AREA)


def test_data_taken_for_names_lead_to_no_header(read):
    content = "A,NA,2\n" + CLEAN.partition("\n")[2]
    with pytest.raises(InputError, match=r"no column 'V2'.* --no-header"):
        from_formula("V2 ~ V3", read(content))
    assert from_formula("V2 ~ V3", read(content, no_header=True)).y.tolist() == OUTPUT


def test_no_header_in_a_workbook_counts_from_the_first_column_of_data(tmp_path):
    path = workbook(tmp_path, farms=[[], [None, "Farms"], *([None, *row] for row in ROWS[1:])])
    table = read_table(path, no_header=True)
    assert table.frame["V1"].to_dict() == dict(enumerate(OUTPUT, 3))
    assert table.metadata.notes == ["The text above row 3 was taken for a title."]


def test_options_that_contradict_no_header_are_rejected(read):
    with pytest.raises(InputError, match="--no-header and --header-row contradict"):
        read(CLEAN, no_header=True, header_row=1)
    with pytest.raises(InputError, match=r"counts from 1.* --no-header"):
        read(HEADERLESS, header_row=0)
    with pytest.raises(InputError, match="--no-header does not apply to Parquet"):
        read(pd.DataFrame({"y": OUTPUT}).to_parquet(), no_header=True)


@pytest.mark.parametrize(
    ("content", "rows"),
    [
        (CLEAN, [2, 3, 4, 5, 6]),
        ("Farms\n\n" + CLEAN.replace("C,", "\n,,\nC,") + "Source: simulated\n", [4, 5, 8, 9, 10]),
        (CLEAN.replace("A,", '"A\nand sons",'), [2, 3, 4, 5, 6]),
        ("sep=;\n" + SEMICOLONS, [3, 4, 5, 6, 7]),
        (as_r_writes(" ", labels="97531"), [2, 3, 4, 5, 6]),
        (pd.DataFrame({"output": OUTPUT}, index=[9, 7, 5, 3, 1]).to_parquet(), [1, 2, 3, 4, 5]),
    ],
    ids=["plain", "title and gaps", "two-line cell", "sep line", "row names", "Parquet"],
)
def test_index_counts_rows_as_a_spreadsheet_does(read, content, rows):
    assert read(content).frame["output"].to_dict() == dict(zip(rows, OUTPUT, strict=True))


def test_only_sheets_with_a_table_are_offered(tmp_path):
    with pytest.raises(InputError, match=r"--sheet takes one of \['farms'\]"):
        read_table(workbook(tmp_path, empty=[], farms=ROWS), sheet="firms")
    with pytest.raises(InputError, match=r"No visible sheet(?!.*--sheet)"):
        read_table(workbook(tmp_path, farms=[["y"], ["=1+1"], ["=2+2"], ["=3+3"]]))


@settings(derandomize=True, deadline=None, max_examples=40, database=None)
@given(
    values=st.lists(st.floats(-1e12, 1e12), min_size=1, max_size=6),
    dialect=st.sampled_from([",.", ";,", ";.", "\t,", "\t.", " ."]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_floats_round_trip_exactly(tmp_path_factory, values, dialect, encoding):
    path = tmp_path_factory.getbasetemp() / "floats.csv"
    frame = pd.DataFrame({"y": values, "x": 0.5})
    frame.to_csv(path, index=False, sep=dialect[0], decimal=dialect[1], encoding=encoding)
    assert read_table(path, last_row=len(values) + 1).frame["y"].tolist() == values
