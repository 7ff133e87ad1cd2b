"""Decode delimited text and split it into rows of cells."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice

from sfgof.errors import InputError

# UTF-32 comes first because its byte-order mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# The comma comes last because it also splits a file with decimal commas evenly.
_DELIMITERS = "\t;|,"
_NAMED_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_QUOTED = re.compile(r'(?<![^\s,;|])"(?:\\"|""|[^"])*"')
_DECIMAL_COMMA = re.compile(r"[-+]?[\d.]+,\d+(?:[eE][-+]?\d+)?")


def decode(content: bytes, encoding: str | None, notes: list[str]) -> str:
    """Return the file's text with Unix line endings, and add a note if the encoding is a guess."""
    # UTF-8's byte-order mark survives edits in a code page, which would read it as part of a name.
    content = content.removeprefix(codecs.BOM_UTF8)
    detected = _detect_utf16_or_utf32(content)
    try:
        text = content.decode(encoding or detected or "utf-8")
    except LookupError as error:
        raise InputError(
            f"There is no encoding '{encoding}'. Give --encoding a name such as utf-8 or cp1250."
        ) from error
    except UnicodeError as error:
        if encoding:
            raise InputError(f"The file is not {encoding} text. Change --encoding.") from error
        if detected:
            raise InputError(f"The file is {detected} text, but damaged or cut short.") from error
        # Digits are the same in every code page, so a wrong guess garbles only names.
        guess = _guess_encoding(content)
        text = content.decode(guess, errors="backslashreplace")
        notes.append(f"The encoding was taken to be {guess}; if names look wrong, set --encoding.")
    if "\0" in text:
        raise InputError(
            "The file is not delimited text, Excel, Stata or Parquet. Save it as CSV from the "
            "program that wrote it, or, if it is UTF-16 or UTF-32 text, set --encoding."
        )
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _guess_encoding(content: bytes) -> str:
    """Return UTF-8 if most bytes outside ASCII are valid in it, and else Windows-1252."""
    valid = content.decode(errors="ignore").encode()
    invalid_bytes = len(content) - len(valid)
    valid_bytes_outside_ascii = len(valid) - len(valid.decode("ascii", errors="ignore"))
    return "UTF-8" if valid_bytes_outside_ascii > 2 * invalid_bytes else "Windows-1252"


def _detect_utf16_or_utf32(content: bytes) -> str | None:
    """Return UTF-16 or UTF-32 if the bytes show it, and else None."""
    for byte_order_mark, encoding in _BYTE_ORDER_MARKS.items():
        if content.startswith(byte_order_mark):
            return encoding
    # Without a byte-order mark, UTF-16 shows in the zero half of each digit.
    even, odd = content[:2000:2], content[1:2000:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 2 > odd.count(0):
        return "utf-16-be"
    return None


def choose_delimiter(text: str, given: str | None) -> str:
    """Return the given or declared delimiter, or else the one that splits the rows most evenly."""
    if given is not None:
        delimiter = _NAMED_DELIMITERS.get(given.lower(), given)
        if len(delimiter) != 1 or delimiter in '"\r\n':
            raise InputError(f"--delimiter takes one character, 'tab' or 'space', not {given!r}.")
        return delimiter
    if declared := re.match(r'"?sep=([^"\n])"?\n', text):
        return declared[1]
    return _detect_delimiter(text)


def _detect_delimiter(text: str) -> str:
    """Return the delimiter that splits the first rows most evenly."""
    sample = _QUOTED.sub("text", text[:100_000])  # a delimiter inside quotes does not count
    best = max(_DELIMITERS, key=lambda delimiter: _evenness(sample, delimiter))
    words = " ".join(sample.split("\n")[:200]).split()
    with_commas = [word for word in words if "," in word]
    if best == "," and with_commas and all(map(_DECIMAL_COMMA.fullmatch, with_commas)):
        if _evenness(sample, " ") > 0.5:
            return " "
        raise InputError(
            f"The comma in {with_commas[0]!r} may separate two cells or mark decimals. Set "
            "--delimiter comma for cells, or --delimiter tab for one column of decimals."
        )
    # Names and labels hold spaces too, so spaces are the last resort.
    if _evenness(sample, best) < 0.5 < _evenness(sample, " "):
        return " "
    return best


def _evenness(sample: str, delimiter: str) -> float:
    """Return the share of rows that have the most common number of cells above one."""
    widths = [len(row) for row in islice(_csv_reader(sample, delimiter), 200) if any(row)]
    counts = Counter(width for width in widths if width > 1)
    return max(counts.values()) / len(widths) if counts else 0.0


def split(text: str, delimiter: str, notes: list[str]) -> Iterator[list[str]]:
    """Yield the rows, empty ones included, so that they are numbered as in a spreadsheet."""
    line_count = text.count("\n")
    if not text.endswith("\n"):
        line_count += 1
    number = 0
    try:
        for number, row in enumerate(_csv_reader(text, delimiter), 1):
            # Excel's "sep=;" line is not part of the table.
            declares_delimiter = number == 1 and row and row[0].startswith("sep=")
            yield [] if declares_delimiter else row
        if number == line_count:
            return
        # A cell spans lines, as it also does when a stray quote swallows the rows below.
        number = 0
        for _ in _csv_reader(text, delimiter, strict=True):
            number += 1
        notes.append("Some quoted cells span several lines; each was read as one cell.")
    except csv.Error as error:
        raise InputError(
            f"Row {number + 1} has a quotation mark that is not closed, or an overlong cell."
        ) from error


def _csv_reader(text: str, delimiter: str, *, strict: bool = False) -> Iterator[list[str]]:
    # StringIO would hold four bytes for each character.
    lines: Iterator[str] = io.TextIOWrapper(io.BytesIO(text.encode()), "utf-8")
    if delimiter == " ":
        lines = map(_normalise_space_delimited, lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


def _normalise_space_delimited(line: str) -> str:
    r"""Return a line as R and FRONTIER read it: tabs are spaces, and \" is a quotation mark."""
    line = line.strip().replace("\t", " ") + "\n"
    # In "C:\data\" the backslash escapes nothing, which the unpaired quote shows.
    has_unpaired_quote = line.replace('\\"', "").count('"') % 2 == 1
    return line if has_unpaired_quote else line.replace('\\"', '""')
