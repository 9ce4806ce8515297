"""A Jupyter notebook's code cells, as one Python source."""

import ast
import json
import re
import textwrap
from pathlib import Path

from driftrader.data_feeds.notes import Note

SUFFIX = ".ipynb"
_CELL_MARK = "# %% code cell "
_AROUND_PYTHON = ("time", "timeit", "capture", "prun")  # Magics whose argument or cell is code.
_TIMED = re.compile(rf"([\w, ]+=\s*)?%(?:{'|'.join(_AROUND_PYTHON)})\s+(?!-)(.+)")
_BARE_COMMAND = re.compile(r"\s*(ls|pwd|cd)( [^=\n]*)?\s*")
_SETTING = re.compile(r"(?m)^\s*(?:%(run|env|cd|load)\s|(cd) [^=\n]*$)")
_NOT_PYTHON = re.compile(r"[%!?].*|[\w.]+\?\??|[\w, ]+=\s*[%!].*|(?:pip|conda) install .*")


def source_of(location: Path) -> str:
    cells = enumerate(_code_cells(location), 1)
    return "".join(f"{_CELL_MARK}{number}\n{_as_python(text)}\n" for number, text in cells)


def describe_magics(path: Path) -> list[Note]:
    """Those that were left out, and may have changed what the code does."""
    cells = _code_cells(path) if path.suffix == SUFFIX else []
    found = dict.fromkeys(
        f"%{one[1] or one[2]}" for text in cells for one in _SETTING.finditer(text)
    )
    text = f"{path} ran without its {', '.join(found)}. Write that in Python."
    return [Note.warning("magics_skipped", text)] if found else []


def _code_cells(location: Path) -> list[str]:
    try:
        cells = json.loads(location.read_bytes())["cells"]
        return ["".join(one["source"]) for one in cells if one["cell_type"] == "code"]
    except (ValueError, LookupError, TypeError) as error:
        place = str(location), 1, 1, ""
        cause = f"it has no {error}" if isinstance(error, KeyError) else error
        raise SyntaxError(f"it is not a Jupyter notebook of format 4 ({cause})", place) from None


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
    lines = textwrap.dedent(cell).splitlines()
    magic = re.match(r"\s*%%(\w+)", cell)
    if (magic and magic[1] not in _AROUND_PYTHON) or _BARE_COMMAND.fullmatch(cell):
        return ""
    while True:
        try:
            tree = ast.parse("\n".join(lines))
        except SyntaxError as error:
            # A line that starts with % or ! may as well go on with an expression, which parses.
            number = min(error.lineno or 1, len(lines)) - 1
            if (plain := _without_magic(lines[number])) == lines[number]:
                return "\n" * number + f"raise SyntaxError({error.msg!r})"
            goes_on, lines[number] = lines[number].endswith("\\"), plain
            if goes_on and number + 1 < len(lines):
                lines[number + 1] = plain.removesuffix("pass") + "!" + lines[number + 1]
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
        return indent + (timed[1] or "") + timed[2]
    return f"{indent}pass" if _NOT_PYTHON.fullmatch(text) else line
