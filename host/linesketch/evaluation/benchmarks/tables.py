"""The tables of a Markdown page that stand between `<!-- bench: NAME -->` and `<!-- end -->`."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from linesketch.base.atomic import write_text
from linesketch_golden.errors import InputError


def find_table(page: Path, name: str) -> re.Match[str]:
    match = re.search(rf"(?<=<!-- bench: {name} -->\n).*?(?=<!-- end -->)", page.read_text("utf-8"), re.DOTALL)
    if match is None:
        raise InputError(f"{page}: there is no `<!-- bench: {name} -->` line with an `<!-- end -->` after it")
    return match


def row_names(page: Path, name: str) -> list[str]:
    """The first cell of each row."""
    return [line.split("|")[1].strip() for line in find_table(page, name)[0].strip().splitlines()[2:]]


def put_row(page: Path, name: str, row: Mapping[str, Any]) -> None:
    """Replace the row that has the same first cell, or add this one. Other rows stay while the columns do."""
    match = find_table(page, name)
    header, line = _line(row), _line(f"{cell:,}" if isinstance(cell, int) else cell for cell in row.values())
    old = match[0].strip().splitlines()
    lines = {text.split("|")[1]: text for text in old[2:]} if old[:1] == [header] else {}
    lines[line.split("|")[1]] = line
    table = "\n".join([header, "|---" * len(row) + "|", *lines.values()])
    write_text(page, f"{match.string[: match.start()]}\n{table}\n\n{match.string[match.end() :]}")


def _line(cells: Any) -> str:
    return f"| {' | '.join(map(str, cells))} |"
