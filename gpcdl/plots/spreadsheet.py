"""A table as CSV that a spreadsheet shows as it is. The exports and the page's gallery both write these."""

import re
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd


def csv_bytes(table: "pd.DataFrame") -> bytes:
    """`table` as CSV in which no text is taken for a formula."""
    texts = table.select_dtypes(exclude=["number", "bool"])
    inert = table.copy()
    for name in texts:
        inert[name] = texts[name].map(_inert)
    text = inert.rename(columns=_inert).to_csv(index=False, float_format="%.12g", lineterminator="\r\n")
    # Excel reads UTF-8 only behind a byte-order mark, which other tools are better off without.
    return str(text).encode("ascii" if text.isascii() else "utf-8-sig", "replace")


def _inert(cell: object) -> object:
    if not isinstance(cell, str) or _is_number(cell):
        return cell
    is_formula = cell.lstrip().startswith(("=", "+", "-", "@")) or cell.startswith(("\t", "\r"))
    return f"'{cell}" if is_formula else cell


def _is_number(text: str) -> bool:
    """Such as a condition of -45 in a column of words, or the peaks of two templates in one cell."""
    return re.fullmatch(r"(-?\d+(\.\d+)?(e[-+]\d+)?|nan)( (-?\d+(\.\d+)?(e[-+]\d+)?|nan))*", text) is not None
