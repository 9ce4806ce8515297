"""Finding and compiling a user's files: the one that was named, and those that it imports."""

import ast
import sys
import sysconfig
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from functools import cache
from importlib import invalidate_caches
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import decode_source
from itertools import takewhile
from pathlib import Path
from types import ModuleType
from typing import Any

from driftrader.backtests.simulation.user_code import charts, notebooks, stand_ins, stopping

LIBRARIES = ("backtrader", "builtins", "driftrader")
_PYTHONS_OWN = sysconfig.get_path("stdlib")
_PROJECT_MARKS = (".git", "pyproject.toml", "setup.py")
_LEVELS_WITHOUT_A_MARK = 3
# What the files loaded so far have brought in. Two projects may each have an `indicators`.
_earlier_modules: dict[str, ModuleType] = {}
_earlier_folders: list[str] = []


def is_users(variables: Mapping[str, Any]) -> bool:
    """Whether the module with these variables is neither installed nor part of Python."""
    name = variables.get("__name__", "")
    place = variables.get("__file__") or next(iter(variables.get("__path__", ())), None)
    return _is_users_place(name, place) if place else name == "__main__"


@cache
def _is_users_place(name: str, place: str) -> bool:
    path, package = Path(place), name.partition(".")[0]
    if package in LIBRARIES or path.suffix in (".so", ".pyd") or path.is_relative_to(_PYTHONS_OWN):
        return False
    homes = [one.parent for one in (path.with_suffix(""), *path.parents) if one.name == package]
    # Wherever pip installs a library, it leaves a record beside it.
    has_record = any(any(home.glob("*.dist-info")) for home in homes)
    return not (has_record or {"site-packages", "dist-packages"} & set(path.parts))


def read_source(location: Path) -> str:
    if location.suffix == notebooks.SUFFIX:
        return notebooks.source_of(location)
    raw = location.read_bytes()
    try:
        return decode_source(raw)
    except (SyntaxError, UnicodeDecodeError):  # Python 2 let an undeclared encoding pass.
        return raw.decode("latin-1")


def execute_tree(tree: ast.Module, location: Path, module: ModuleType) -> None:
    vars(module).update(stopping.HOOKS | stand_ins.hooks_for(tree))
    tree = stand_ins.LetImportsFail().visit(stopping.LetStopsThrough().visit(tree))
    exec(
        compile(ast.fix_missing_locations(tree), location, "exec", dont_inherit=True), vars(module)
    )


class Importer:
    """While it is at work, the user's modules are read from source, and made stoppable."""

    def __init__(self) -> None:
        self.modules: dict[str, ModuleType] = {}
        self.draws = False
        self._undo = ExitStack()

    @contextmanager
    def at_work(self) -> Iterator[None]:
        hidden = {
            name: one for name, one in _earlier_modules.items() if sys.modules.get(name) is one
        }
        for name in hidden:
            del sys.modules[name]
        sys.path[:] = [one for one in sys.path if one not in _earlier_folders]
        folders, loaded = list(sys.path), set(sys.modules)
        invalidate_caches()
        sys.meta_path.insert(sys.meta_path.index(PathFinder), self)
        try:
            with self._undo:
                yield
        finally:
            sys.meta_path.remove(self)
            # Python drops a module that was stopped halfway, but its classes are still wanted.
            sys.modules.update(self.modules)
            new = {name: sys.modules[name] for name in sys.modules.keys() - loaded}
            self.modules = {
                name: one for name, one in new.items() if is_users(getattr(one, "__dict__", {}))
            }
            sys.modules.update(hidden | self.modules)
            _earlier_modules.update(self.modules)
            # The folders stay, for a strategy that imports as it runs.
            added = [one for one in sys.path if one not in folders]
            sys.path += [one for one in _earlier_folders if one not in added]
            _earlier_folders[:] = dict.fromkeys(added + _earlier_folders)

    def execute_main(self, location: Path, module: ModuleType) -> None:
        tree = ast.parse(read_source(location), location)
        levels = max((getattr(node, "level", 0) for node in ast.walk(tree)), default=0)
        marked = takewhile(lambda folder: (folder / "__init__.py").is_file(), location.parents)
        depth = min(max(levels, len(list(marked))), len(location.parents) - 1)
        package_root = location.parents[depth]
        module.__package__ = ".".join(location.parent.relative_to(package_root).parts)
        sys.path.insert(0, str(location.parent))
        if levels:
            sys.path.insert(0, str(package_root))
        # Last, so that a stray folder above the file cannot hide a library.
        sys.path += map(str, [*_folders_above(location), Path.cwd(), package_root])
        if location.suffix == notebooks.SUFFIX:
            vars(module).update(display=charts.NoChart(), get_ipython=charts.NoChart())
        self.execute(location, module)

    def execute(self, location: Path, module: ModuleType) -> None:
        # From the source: cached bytecode misses an edit made within the same second.
        source = read_source(location)
        if not self.draws and charts.draws(source):
            self.draws = True
            self._undo.enter_context(charts.off_screen())
        execute_tree(ast.parse(source, location), location, module)

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, path, target)
        if (
            spec
            and type(spec.loader) is SourceFileLoader
            and _is_users_place(name, spec.loader.path)
        ):
            spec.loader = _Loader(name, spec.loader.path, self)
        return spec


class _Loader(SourceFileLoader):
    def __init__(self, name: str, path: str, importer: Importer) -> None:
        super().__init__(name, path)
        self._importer = importer

    def exec_module(self, module: ModuleType) -> None:
        try:
            self._importer.execute(Path(self.path), module)
        except stopping.Stop:
            self._importer.modules[self.name] = module
            raise


def _folders_above(location: Path) -> Sequence[Path]:
    """Up to the project's root, nearest first."""
    folders = location.parents[:-1]
    for count, folder in enumerate(folders, 1):
        if any((folder / mark).exists() for mark in _PROJECT_MARKS):
            return folders[1:count]
    return folders[1 : 1 + _LEVELS_WITHOUT_A_MARK]
