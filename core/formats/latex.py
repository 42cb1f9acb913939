"""A table in a paper's LaTeX: AASTeX's deluxetable, tabular or longtable."""

import re

from starfathom.core.formats.delimited import reader_of
from starfathom.core.formats.raw import RawTable
from starfathom.core.formats.rows import Row, find_header
from starfathom.core.formats.source import Source
from starfathom.core.support.errors import InputError

LATEX_TABLE = re.compile(r"(?m)^[^%\n]*?\\begin\{((?:deluxe|long|planto)table|tabular)[*x]?\}")
_LONGEST = 20_000_000  # bytes; such a table is held whole
_GROUP = r"\{(?:[^{}]|\{(?:[^{}]|\{[^{}]*\})*\})*\}"
_NOT_CELLS = re.compile(
    r"\\(?:(?:table)?caption|label|tablenotemark|tablefootmark|footnote|c(?:line|midrule)|noalign"
    rf"|table(?:width|typesize|columns|num)|cutinhead|sidehead)\s*{_GROUP}"
)
_SYMBOLS = {"pm": "±", "alpha": "α", "delta": "δ", "sigma": "σ", "varpi": "ϖ", "pi": "π"}
_SYMBOLS |= {"mu": "μ", "log": "log ", "circ": "°", "leq": "<", "le": "<", "geq": ">", "ge": ">"}
_SYMBOLS |= {"lesssim": "<", "gtrsim": ">", "prime": "′", "nu": "ν", "Delta": "Δ"}


def latex_tables(source: Source) -> list[RawTable]:
    with source.open() as file:
        if file.seek(0, 2) > _LONGEST:
            raise InputError(f"{source.name} is LaTeX, and too long. Save its table as CSV.")
    text = "".join(re.sub(r"(?<!\\)%.*", "", line) for line in source.lines())
    tables = []
    for found in LATEX_TABLE.finditer(text):
        if (end := text.find(f"\\end{{{found[1]}", found.end())) < 0:
            raise InputError(f"{source.name} is cut off: its {found[1]} has no end.")
        rows = _rows(text[found.end() : end], text.count("\n", 0, found.end()) + 1)
        if header := find_header([(k, cells) for k, (_, cells) in enumerate(rows[:100], 1)]):
            read = reader_of(source, header, rows[header.last_line :].copy)
            tables.append(RawTable("", "LaTeX", header.columns, read))
    if not tables:
        raise InputError(f"{source.name} is LaTeX, and no table in it has a row of names.")
    return tables


def _rows(body: str, line: int) -> list[Row]:
    body = re.sub(rf"^(\[\w*\])?({_GROUP})+", "", body.partition("\\enddata")[0])
    rows = []
    for text in re.split(r"\\\\(?:\[[^\]\n]*\])?|\\startdata", body):
        line += text.count("\n")
        if len(cells := re.split(r"(?<!\\)&", _NOT_CELLS.sub("", text))) > 1:
            rows.append((line, [_plain(cell) for cell in cells]))
    return rows


def _plain(cell: str) -> str:
    """A cell as it would be typed without its markup."""
    cell = re.sub(r"\\multicolumn\s*\{1\}\s*\{[^}]*\}", "", cell)
    cell = re.sub(r"\^\{?\s*\+([\d.]+)\}?\s*_\{?\s*-([\d.]+)\}?", r" +\1 -\2", cell)
    cell = re.sub(r"_\{?\s*-([\d.]+)\}?\s*\^\{?\s*\+([\d.]+)\}?", r" +\2 -\1", cell)
    # What else is raised at the end of a cell is a footnote's mark.
    cell = re.sub(r"\^(\{(\\\w+ ?)?[a-z\d*]\}|[a-z\d*])(?=[$\s]*$)", "", cell)
    cell = re.sub(r"\\([A-Za-z]+) ?", lambda found: _SYMBOLS.get(found[1], ""), cell)
    cell = re.sub(r"\\[,;! ]|~", " ", cell)
    return " ".join(re.sub(r"[${}^\\]", "", cell).replace("--", "-").split())
