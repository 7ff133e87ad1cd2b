"""Detect a file's format from its content, since many an ".xls" export is really text."""

import bz2
import gzip
import io
import json
import lzma
import re
import zlib
from collections.abc import Callable
from pathlib import Path

from sfgof.errors import InputError

_READABLE = {
    rb"PAR1": "Parquet",
    # Before Stata 13, a file begins with its release, its byte order and a 1.
    rb"<stata_dta>|[\x66-\x73][\0-\2]\x01": "Stata",
    rb"PK\x03\x04|\xd0\xcf\x11\xe0": "Excel",
}
# Each with the R code that reads it. pandas reads SAS, but turns a 0 in .xpt into 5e-79.
_TO_CONVERT = {
    rb"RD[ABX][23]\r?\n[ABX]\r?\n": ("an R data file", "Find(is.data.frame, mget(load({})))"),
    rb"X\n\0\0\0[\2\3]|A\s+[23]\s+\d{6}\s+(131840|197888)\s": ("an R data file", "readRDS({})"),
    rb"\$FL[23]@\(#\)": ("an SPSS data file", "haven::read_sav({})"),
    rb"(?s).{40}ASCII SPSS PORT FILE": ("an SPSS portable file", "haven::read_por({})"),
    rb"\0{12}\xc2\xea\x81\x60": ("a SAS data file", "haven::read_sas({})"),
    rb"HEADER RECORD\*{7}LIB": ("a SAS transport file", "haven::read_xpt({})"),
}
_COMPRESSED: dict[bytes, Callable[[io.BytesIO], io.BufferedIOBase]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9]1AY&SY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}


def detect_format(path: Path, content: bytes) -> str:
    """Return "text", "Excel", "Stata" or "Parquet", or raise with how to convert the file."""
    decompressed = _decompress_start(content)
    for signature, (name, reader) in _TO_CONVERT.items():
        # R decompresses a file by itself.
        if re.match(signature, decompressed or content):
            raise InputError(_conversion_message(path, name, reader))
    if decompressed is not None:
        raise InputError(f"'{path}' is compressed. Unpack it first.")
    for signature, file_format in _READABLE.items():
        if re.match(signature, content):
            return file_format
    return "text"


def _conversion_message(path: Path, name: str, reader: str) -> str:
    """Return a message with the line of R that saves the file as CSV."""
    saved = "first data frame" if "load" in reader else "data"
    proviso = ", once the package haven is installed" if "haven" in reader else ""
    source = _as_r_string(path)
    # The suffix is appended, so as not to overwrite a `farms.csv` beside `farms.sav`.
    target = _as_r_string(path, ".csv")
    return (
        f"'{path}' is {name}, which sfgof does not read. This line of R saves its "
        f"{saved} as CSV{proviso}:\n"
        f"write.csv({reader.format(source)}, {target}, row.names = FALSE)"
    )


def _decompress_start(content: bytes) -> bytes | None:
    """Return the first bytes inside a compressed file, or None if it is not compressed."""
    for signature, decompress in _COMPRESSED.items():
        if re.match(signature, content):
            try:
                with decompress(io.BytesIO(content)) as file:
                    return file.read(100)
            except (OSError, EOFError, lzma.LZMAError, zlib.error) as error:
                raise InputError("The file is compressed, and damaged or cut short.") from error
    return None


def _as_r_string(path: Path, suffix: str = "") -> str:
    """Return the path as an R string. It is absolute, because R may start in another folder."""
    return json.dumps(path.absolute().as_posix() + suffix, ensure_ascii=False)
