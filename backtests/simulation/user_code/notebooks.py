"""A Jupyter notebook's code cells, as one Python source."""

import ast
import json
import re
from pathlib import Path

SUFFIX = ".ipynb"
_CELL_MARK = "# %% code cell "
_AROUND_PYTHON = ("time", "timeit", "capture", "prun")  # Magics whose argument or cell is code.
_TIMED = re.compile(rf"%(?:{'|'.join(_AROUND_PYTHON)})\s+(?!-)(.+)")
_NOT_PYTHON = re.compile(r"[%!?].*|[\w.]+\?\??|[\w, ]+=\s*[%!].*|(?:pip|conda) install .*")


def source_of(location: Path) -> str:
    try:
        cells = json.loads(location.read_bytes())["cells"]
        texts = ["".join(one["source"]) for one in cells if one["cell_type"] == "code"]
    except (ValueError, LookupError, TypeError):
        place = str(location), 1, 1, ""
        raise SyntaxError("it is not a Jupyter notebook of format 4", place) from None
    parts = (f"{_CELL_MARK}{n}\n{_as_python(text)}\n" for n, text in enumerate(texts, 1))
    return "".join(parts)


def place_in(path: Path, line: int) -> str:
    """Where a line of its `source_of` is, as a user would look for it."""
    if path.suffix != SUFFIX:
        return f"line {line}"
    try:
        before = source_of(path).split("\n")[:line]
    except (OSError, SyntaxError):
        return f"line {line}"
    mark = max(number for number, one in enumerate(before, 1) if one.startswith(_CELL_MARK))
    return f"code cell {before[mark - 1].removeprefix(_CELL_MARK)}, line {line - mark}"


def _as_python(cell: str) -> str:
    """With each line where it was. A cell that is still no Python fails once it is reached."""
    lines = cell.splitlines()
    magic = re.match(r"\s*%%(\w+)", cell)
    if magic and magic[1] not in _AROUND_PYTHON:
        return ""
    while True:
        try:
            tree = ast.parse("\n".join(lines))
        except SyntaxError as error:
            # A line that starts with % or ! may as well go on with an expression, which parses.
            number = min(error.lineno or 1, len(lines)) - 1
            if (plain := _without_magic(lines[number])) == lines[number]:
                return "\n" * number + f"raise SyntaxError({error.msg!r})"
            lines[number] = plain
        else:
            break
    for statement in tree.body:  # These may only open a file.
        if isinstance(statement, ast.ImportFrom) and statement.module == "__future__":
            first, last = statement.lineno - 1, statement.end_lineno or statement.lineno
            lines[first:last] = [""] * (last - first)
    return "\n".join(lines)


def _without_magic(line: str) -> str:
    text = line.strip()
    indent = line[: len(line) - len(line.lstrip())]
    if timed := _TIMED.fullmatch(text):
        return indent + timed[1]
    return f"{indent}pass" if _NOT_PYTHON.fullmatch(text) else line
