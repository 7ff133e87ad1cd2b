import os

import pandas as pd
import pytest

from sfgof.utils.atomic import atomic_path, write_text
from sfgof.utils.digests import file_digest, texts_digest
from sfgof.utils.spreadsheets import write_csv


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    write_text(file := tmp_path / "new" / "file", "old")
    with pytest.raises(OSError, match="full"), atomic_path(file) as temporary:
        temporary.write_text("half")
        raise OSError("full")
    assert list(file.parent.iterdir()) == [file] and file.read_text() == "old"


@pytest.mark.parametrize("size", [10, 6_000_000])
def test_a_files_digest_follows_its_content_whatever_its_time(tmp_path, size):
    digests = []
    for byte in b"a", b"b", b"a":
        write_text(tmp_path / "file", byte.decode() * size)
        os.utime(tmp_path / "file", (1e9, 1e9))
        digests.append(file_digest(tmp_path / "file"))
    assert digests[0] == digests[2] != digests[1]
    assert file_digest(tmp_path / "missing") == ""


def test_a_digest_of_texts_ignores_line_endings_and_order(tmp_path):
    for name, content in {"unix": b"a\nb", "windows": b"a\r\nb", "other": b"c"}.items():
        (tmp_path / name).write_bytes(content)
    unix, windows, other = (tmp_path / name for name in ("unix", "windows", "other"))
    assert texts_digest([unix, other]) == texts_digest([other, windows]) != texts_digest([unix])


def test_a_spreadsheet_finds_no_formula_and_keeps_negative_numbers(tmp_path):
    write_csv(pd.DataFrame({"text": ["=1+1", "plain"], "number": [-1, 2]}), tmp_path / "a.csv")
    assert (tmp_path / "a.csv").read_text() == "text,number\n'=1+1,-1\nplain,2\n"
