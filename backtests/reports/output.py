"""Results as JSON, as CSV, and as a folder of both with a report."""

import io
import json
import math
import os
import secrets
import shutil
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd

from driftrader.backtests.errors import BacktestError, UnsavedError
from driftrader.backtests.reports.locking import locked
from driftrader.data_feeds.notes import Note
from driftrader.data_feeds.times import format_times

Tabular = pd.DataFrame | Iterator[pd.DataFrame]  # A table, or its parts, if it is long.
FORMAT = 1
SUMMARY = "summary.json"
REPORT = "report.html"
_PACKAGE = "driftrader"


def document(command: str, contents: Mapping[str, Any]) -> dict[str, Any]:
    """A result as plain JSON types, under the keys that say what wrote it."""
    header = {"format": FORMAT, "package": _PACKAGE, "version": version(_PACKAGE)}
    return {**header, "command": command, **as_plain(contents)}


def metrics_as_json(figures: "pd.Series[float]") -> dict[Any, float]:
    """Return a column of metrics as a dict, in which the number of trades is a whole number."""
    return {**figures.to_dict(), "trades": int(figures["trades"])}


def to_json(result: Mapping[str, Any]) -> str:
    json.dump(result, text := io.StringIO(), indent=2, allow_nan=False)  # `dumps` hoards pieces.
    return text.getvalue() + "\n"


def for_export(table: pd.DataFrame) -> pd.DataFrame:
    """The table with ISO times, and with signal lines such as 1.0 as whole numbers."""
    if not isinstance(table.index, pd.DatetimeIndex):
        return table.copy()
    exported = table.set_axis(pd.Index(format_times(table.index), name="time"))
    counts = [name for name in ("regime", "direction", "drift", "warning", "age") if name in table]
    numeric = table[counts].select_dtypes("number")
    return exported.astype({name: "Int64" for name in numeric if not (table[name] % 1).any()})


def write_csv(table: pd.DataFrame, file: IO[str], header: bool = True) -> None:
    exported = for_export(table)
    for name in exported.select_dtypes(exclude="number"):
        exported[name] = exported[name].map(_as_text, na_action="ignore")
    if not isinstance(table.index, pd.DatetimeIndex):
        exported = exported.rename(index=_as_text)
    exported.rename(columns=_as_text).to_csv(file, header=header, lineterminator="\n")


def _as_text(cell: Any) -> Any:
    """Keep a spreadsheet from running a user's name as a formula."""
    if not isinstance(cell, str):
        return cell
    # Python's CSV writer may leave a carriage return unquoted, where it would start a new row.
    text = cell.replace("\r\n", "\n").replace("\r", "\n")
    return f"'{text}" if cell.startswith(("=", "+", "-", "@", "\t", "\r")) else text


def check_folder(folder: str | os.PathLike[str], command: str, names: Sequence[str]) -> None:
    """Refuse a folder where writing `names` would replace anything but this command's results."""
    folder = Path(folder).expanduser()
    if folder.exists() and not folder.is_dir():
        raise BacktestError(f"--out {folder} is a file. Name a folder.")
    if file := next((one for one in folder.parents if one.is_file()), None):
        raise BacktestError(f"--out: cannot write to {folder}, since {file} is a file.")
    if folder.exists():
        with locked(folder):
            _check_contents(folder, command, names)


def _check_contents(folder: Path, command: str, names: Sequence[str]) -> None:
    earlier = _earlier_summary(folder)
    if earlier and earlier.get("command") != command:
        raise BacktestError(
            f"--out {folder} holds the results of `driftrader {earlier.get('command')}`. "
            "Name another folder."
        )
    ours = [SUMMARY, *earlier.get("files", [])] if earlier else []
    for name in (SUMMARY, *names):
        if (folder / name).exists() and name not in ours:
            raise BacktestError(
                f"--out would replace {folder / name}, which no summary.json of driftrader's "
                "lists. Move it, or name another folder."
            )


def holds_foreign_report(folder: str | os.PathLike[str]) -> bool:
    """Whether the folder has a report.html that no summary of ours lists."""
    folder = Path(folder).expanduser()
    if not os.path.lexists(folder / REPORT):
        return False
    with locked(folder):
        return REPORT not in _earlier_summary(folder).get("files", [])


def write_folder(
    folder: str | os.PathLike[str],
    summary: Mapping[str, Any],
    tables: Mapping[str, Tabular | str],
) -> None:
    """Of commands that save to one folder at once, each checks and writes in its turn."""
    folder = Path(folder).expanduser()
    check_folder(folder, summary["command"], list(tables))
    # The summary goes first: it marks the rest as ours, should they be interrupted.
    contents = {SUMMARY: to_json({**summary, "files": list(tables)}), **tables}
    with _writing_to(folder), locked(folder):
        _check_contents(folder, summary["command"], list(tables))
        write_whole({folder / name: one for name, one in contents.items()})


def write_whole(contents: Mapping[Path, Tabular | str | bytes]) -> None:
    """Write every file under a temporary name, and only then give each its own."""
    mark = secrets.token_hex(4)  # Threads share a process's number, and so can containers.
    drafts = {path: path.with_name(f".{path.name}.{mark}.tmp") for path in contents}
    with _writing_to(next(iter(contents)).parent):
        try:
            for path, draft in drafts.items():
                _write(contents[path], draft)
            _replace_all(drafts)
        finally:
            for draft in drafts.values():
                draft.unlink(missing_ok=True)


def _replace_all(drafts: Mapping[Path, Path]) -> None:
    """If one file cannot be replaced, those before it get their old contents back."""
    spares = {path: draft.with_suffix(".old") for path, draft in drafts.items() if path.is_file()}
    replaced: list[Path] = []
    try:
        for path, draft in drafts.items():
            if path in spares and len(drafts) > 1:
                # Not a link, which Windows would not remove while the file is open.
                shutil.copy2(path, spares[path])
            draft.replace(path)
            replaced.append(path)
    except BaseException as error:
        for done in reversed(replaced):
            if done in spares:
                spares[done].replace(done)
            else:
                done.unlink()
        if isinstance(error, OSError):
            raise UnsavedError(
                f"--out: cannot replace {path} ({error.strerror or error}), so the folder is as it "
                "was. Close any program that has the file open, or name another folder."
            ) from error
        raise
    finally:
        for spare in spares.values():
            spare.unlink(missing_ok=True)


@contextmanager
def _writing_to(folder: Path) -> Iterator[None]:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        yield
    except OSError as error:
        raise UnsavedError(
            f"--out: cannot write to {folder} ({error.strerror}). Name another folder."
        ) from error


def _write(content: Tabular | str | bytes, path: Path) -> None:
    # A file's name need not be valid text.
    with path.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file:
        if isinstance(content, pd.DataFrame):
            write_csv(content, file)
        elif isinstance(content, str):
            file.write(content)
        elif isinstance(content, bytes):
            file.buffer.write(content)
        else:
            for number, part in enumerate(content):
                write_csv(part, file, header=not number)
        file.flush()
        os.fsync(file.fileno())


def _earlier_summary(folder: Path) -> dict[str, Any]:
    try:
        summary = json.loads((folder / SUMMARY).read_bytes())
    except (OSError, ValueError):
        return {}
    return summary if isinstance(summary, dict) and summary.get("package") == _PACKAGE else {}


def as_plain(value: Any) -> Any:
    if type(value) is float:  # Most values are, and a large universe has millions.
        return value if math.isfinite(value) else None
    if isinstance(value, Mapping):
        return {str(key): as_plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [as_plain(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if value is None or value is pd.NA:
        return None
    if isinstance(value, Note):
        return str(value)
    return value if isinstance(value, str | int) else str(value)
