"""Asking for notes by their kinds. A kind that the source never gives is an error, so that a
test cannot pass by asking for the absence of a misspelt one."""

import ast
from functools import cache
from pathlib import Path

ROOT = Path(__file__).parent.parent
FOLDERS = ["backtests", "data_feeds", "detectors", "signals", "strategies"]
# The methods whose first argument is a note's kind, with the level that each gives it.
MAKERS = {"warning": "warning", "routine": "routine", "warn": "warning", "remark": "routine"}
MAKERS |= {"repaired": "warning"}


@cache
def declared_kinds():
    """Each kind in the source, with the levels that it is given."""
    found = {"other": {"warning"}}
    for path in (path for folder in FOLDERS for path in (ROOT / folder).rglob("*.py")):
        source = path.read_text(encoding="utf-8")
        if not any(f".{maker}(" in source for maker in MAKERS):
            continue
        for node in ast.walk(ast.parse(source)):
            maker = isinstance(node, ast.Call) and getattr(node.func, "attr", None)
            if maker in MAKERS and len(node.args) > 1 and isinstance(node.args[0], ast.Constant):
                kind = node.args[0].value
                if kind.isidentifier():
                    found.setdefault(kind, set()).add(MAKERS[maker])
    return found


def of_kind(notes, *kinds):
    """The notes that have any of these kinds. `notes` may also be a result that has notes."""
    unknown = set(kinds) - declared_kinds().keys()
    assert not unknown, f"No note has the kind {unknown}."
    return [note for note in getattr(notes, "notes", notes) if note.kind in kinds]


def kinds_of(notes):
    """The kind of each note, in their order. `notes` may also be a result that has notes."""
    return [note.kind for note in getattr(notes, "notes", notes)]
