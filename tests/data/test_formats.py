"""A file in a format that is not read is named for what it is, with the way to convert it."""

import bz2
import gzip
import lzma
from zipfile import ZipFile

import pytest

from sfgof.data.files import read_table
from sfgof.errors import InputError

RDS = b"X\n\0\0\0\x03\0\x04\x02\x02\0\x03\x05\0"
ASCII_RDS = b"A\n3\n262658\n197888\n5\nUTF-8\n"
CSV = b"y,x\n1.5,2\n2.5,4\n"


def error_message(path, content=None, **options):
    if content is not None:
        path.write_bytes(content)
    with pytest.raises(InputError) as caught:
        read_table(path, **options)
    return str(caught.value)


@pytest.mark.parametrize("compress", [bytes, gzip.compress, bz2.compress, lzma.compress])
@pytest.mark.parametrize(
    ("start", "reader"),
    [
        (b"RDX3\n" + RDS, "Find(is.data.frame, mget(load({})))"),
        (b"RDA3\n" + ASCII_RDS, "Find(is.data.frame, mget(load({})))"),
        (RDS, "readRDS({})"),
        (ASCII_RDS, "readRDS({})"),
    ],
)
def test_r_files_come_with_the_line_that_converts_them(tmp_path, compress, start, reader):
    path = tmp_path / "farms.RData"
    cause, line = error_message(path, compress(start)).splitlines()
    assert "is an R data file" in cause
    source = reader.format(f'"{path.as_posix()}"')
    assert line == f'write.csv({source}, "{path.as_posix()}.csv", row.names = FALSE)'


@pytest.mark.parametrize(
    ("start", "name", "reader"),
    [
        (b"$FL2@(#) SPSS DATA FILE", "SPSS", "read_sav"),
        (b"$FL3@(#) SPSS DATA FILE", "SPSS", "read_sav"),
        (b"0" * 40 + b"ASCII SPSS PORT FILE", "SPSS", "read_por"),
        (bytes(12) + b"\xc2\xea\x81\x60\xb3\x14\x11\xcf", "SAS", "read_sas"),
        (b"HEADER RECORD*******LIBRARY HEADER RECORD", "SAS", "read_xpt"),
        (b"HEADER RECORD*******LIBV8   HEADER RECORD", "SAS", "read_xpt"),
    ],
)
def test_spss_and_sas_files_are_named_whatever_the_options(tmp_path, start, name, reader):
    cause, line = error_message(tmp_path / "farms", start, encoding="cp1252").splitlines()
    assert name in cause
    assert line.startswith(f"write.csv(haven::{reader}(")


@pytest.mark.parametrize("compress", [gzip.compress, bz2.compress, lzma.compress])
def test_a_compressed_file_is_to_be_unpacked_unless_it_is_damaged(tmp_path, compress):
    assert error_message(tmp_path / "farms", compress(CSV)).endswith(
        "is compressed. Unpack it first."
    )
    assert error_message(tmp_path / "farms", compress(CSV)[:14]).endswith("damaged or cut short.")


def test_a_zip_archive_is_not_a_workbook(tmp_path):
    with ZipFile(tmp_path / "farms.zip", "w") as archive:
        archive.writestr("farms.csv", CSV)
    assert "zip archive, unpack it" in error_message(tmp_path / "farms.zip")


def test_a_workbook_with_a_password_is_rejected(tmp_path):
    with ZipFile(tmp_path / "farms.ods", "w") as book:
        book.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        book.writestr(
            "META-INF/manifest.xml",
            "<manifest:manifest><manifest:file-entry><manifest:encryption-data>"
            "</manifest:encryption-data></manifest:file-entry></manifest:manifest>",
        )
    assert "a workbook with a password" in error_message(tmp_path / "farms.ods")


@pytest.mark.parametrize("encoding", ["ascii", "utf-16"])
def test_text_named_dta_is_not_stata(tmp_path, encoding):
    path = tmp_path / "farms.dta"
    path.write_bytes(CSV.decode().encode(encoding))
    assert read_table(path).frame["y"].tolist() == [1.5, 2.5]
