"""A line's cells: the separator and decimal mark, splitting and quoting, numbers and words."""

import csv
import re
from collections import Counter
from collections.abc import Iterable

from zerolag._notes import Note

SPACES = " "  # As a separator: any run of spaces and tabs.
MISSING = frozenset(
    spelling
    for word in ("", "NaN", "-NaN", "NA", "N/A", "#N/A", "<NA>", "Null", "None")
    for spelling in (word, word.lower(), word.upper())
)
# These are gaps among numbers. In a header they are rules, or stand for "no unit".
DASHES = frozenset(["-", "--", "---", "\N{EN DASH}", "\N{EM DASH}", "\N{MINUS SIGN}"])
NUMBER = r"[-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d+)?"

# Microsoft's C library prints NaN in these ways, padded to the number of decimals.
_PRINTED_NAN = re.compile(r"(?i)[-+]?(?:1[.,]#(?:IND|[QS]NAN)0*(?:e\+0+)?|nan\((?:ind|snan)\))")
_FORMULA = re.compile(r"[=@]|[-+]\s*\S")
_BEFORE_FORMULA = re.compile(r"^[\s']+")
_NUMBER = re.compile(rf"{NUMBER}|[-+]?inf(?:inity)?", re.IGNORECASE)
_WORD = re.compile(r"""'([^']*)'|"([^"]*)"|(\S+(?: [(\[]\S*[)\]])?)""")
_NEEDS_QUOTES = re.compile(r'["\r\n]')
# Without a space after the mark, a line may be data: "#N/A", or "#3" before a row's numbers.
_COMMENT = re.compile(r" *(?:#+|%+|//)(?: |$|(?![A-Z/0]+[!?]|N/A|.*[\t;|, ][-+.\"]*\d))")


SEPARATORS = "\t;|,"
_SAMPLED_CHARACTERS = 2000  # So much of a line is enough to show its separator.


def split(line: str, sep: str) -> list[str]:
    if sep == SPACES:
        return ["".join(groups) for groups in _WORD.findall(line)]
    if '"' not in line:
        return [cell.strip() for cell in line.split(sep)]
    try:
        cells = next(csv.reader([line], delimiter=sep, skipinitialspace=True))
    except csv.Error as error:
        raise ValueError(f"a quoted cell is damaged: {error}") from None
    return [cell.strip() for cell in cells]


def join(cells: Iterable[str], sep: str) -> str:
    """Join cells of text into a line, quoting them as needed."""
    return sep.join(quote(cell, sep) for cell in cells)


def quote(cell: str, sep: str) -> str:
    """Return a cell of text that neither the separator splits nor a spreadsheet runs."""
    if is_formula(cell):
        cell = "'" + cell
    return enclose(cell, sep)


def enclose(cell: str, sep: str) -> str:
    """Return a cell, in quotes if it would not otherwise read back as one."""
    is_unclear = sep == SPACES and (cell[:1] in ("", "'") or "\t" in cell)
    if sep in cell or _NEEDS_QUOTES.search(cell) or is_unclear:
        return '"' + cell.replace('"', '""') + '"'
    return cell


def unguard(cell: str) -> str:
    """Return a cell without the apostrophe that `quote` puts before a formula."""
    return cell[1:] if cell.startswith("'") and is_formula(cell) else cell


def is_formula(cell: str) -> bool:
    """Say whether a spreadsheet would run a cell, but for any spaces and apostrophes in front.

    Text that has such an apostrophe of its own gets another, and so reads back as it was.
    """
    bare = _BEFORE_FORMULA.sub("", cell)
    return _FORMULA.match(bare) is not None and not is_number(bare.rstrip())


def fill(names: Iterable[str]) -> list[str]:
    """Repeat each name of a header row in the empty cells that follow it."""
    filled = [""]
    for name in names:
        filled.append(name or filled[-1])
    return filled[1:]


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell.replace("\N{MINUS SIGN}", "-")) is not None


def is_gap(cell: str) -> bool:
    """Say whether a cell among numbers stands for a missing one."""
    return cell in MISSING or cell in DASHES or _PRINTED_NAN.fullmatch(cell) is not None


def is_word(cell: str) -> bool:
    """Say whether a cell is text. A dash may be that as well as a gap."""
    return cell in DASHES or not (is_gap(cell) or is_number(cell))


def is_comment(line: str) -> bool:
    return _COMMENT.match(line) is not None


def to_rate(cell: str) -> float | None:
    """Return a header's rate, or None if it gives none that can be used."""
    rate = float(cell.replace(",", ".")) if re.fullmatch(NUMBER, cell) else 0.0
    return rate if 0 < rate < float("inf") else None


def separator(lines: list[str], decimal: str | None) -> str:
    """Return the separator that suits most lines."""
    votes: Counter[str] = Counter()
    for line in reversed(lines):
        if vote := _vote(line[:_SAMPLED_CHARACTERS], decimal):
            votes[vote] += 1
            if 2 * votes[vote] > len(lines):  # The rest cannot outvote it.
                break
    return max(votes, key=votes.__getitem__, default=",")


def decimal_mark(rows: list[list[str]], sep: str) -> str:
    cells = [cell for row in rows for cell in row]
    commas = [cell for cell in cells if "," in cell and is_number(cell)]
    if not commas or len(commas) <= sum("." in cell and is_number(cell) for cell in cells):
        return "."
    if sep != ";" and all(re.fullmatch(r"-?[1-9]\d{0,2},\d{3}", number) for number in commas):
        raise ValueError(
            Note(
                "decimal mark",
                "the comma in {commas!r} may mark decimals or thousands; give `decimal=','` or "
                "save the file without thousands separators",
                commas=commas[0],
            )
        )
    return ","


def _vote(line: str, decimal: str | None) -> str | None:
    words = line.split()
    has_thousands = re.search(r"\t-?\d{1,3} \d{3}\b", line)
    spaced = not has_thousands and all(is_number(word) and word[-1] != "," for word in words)
    for sep in SEPARATORS:
        cells = split(line, sep) if sep in line else []
        if len(cells) < 2 or not any(map(is_number, cells)):
            continue
        if not (spaced and (any(map(is_word, set(cells).difference(words))) or sep == decimal)):
            return sep
    has_quoted_words = re.match(r'"[^"]*" +["\d.-]', line)
    return SPACES if has_quoted_words or 2 * sum(map(is_number, words)) >= len(words) else None
