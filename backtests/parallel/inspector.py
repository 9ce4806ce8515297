"""What a Dask worker runs before each task, to see that it would give our results.

It is sent as text, and imports only what Dask needs itself: a worker may have another driftrader,
or none, or another Python.
"""

import contextlib
import hashlib
import importlib.metadata
import importlib.util
import sys
from pathlib import Path
from typing import Any

FOLDERS = ("backtests", "data_feeds", "detectors", "signals", "strategies")
# The libraries whose versions can change a row, with their modules.
LIBRARIES = {
    "backtrader": "backtrader",
    "numpy": "numpy",
    "river": "river",
    "scikit-learn": "sklearn",
}
Found = dict[str, str | None]
# What was found for each sweep. This text is run afresh for each task, and `sys` outlasts it.
_looks: dict[str, Found] = vars(sys).setdefault("_driftrader_looks", {})


def installation() -> Found:
    """What is installed here, with None for what is not."""
    files, digest = _source_files(), hashlib.sha256()
    for name, path in files.items():
        text = path.read_bytes().replace(b"\r\n", b"\n")
        digest.update(name.encode() + hashlib.sha256(text).digest())
    return {
        "Python": "{}.{}".format(*sys.version_info),
        "driftrader": (_version("driftrader") or "of no version") if files else None,
        "code": digest.hexdigest(),
        **{
            name: getattr(sys.modules.get(module), "__version__", None) or _version(name)
            for name, module in LIBRARIES.items()
        },
    }


def attend(sweep: str, wanted: Found, task: bytes | None, data: Any) -> Found | bytes | None:
    """What this worker has, if it is not what is `wanted`. Only otherwise is the task opened."""
    if sweep not in _looks:
        found = installation()
        _looks[sweep] = found | {"loaded": _loaded_code(found["code"])}
    if _looks[sweep] != wanted:
        return _looks[sweep]
    if task is None:
        return None
    from driftrader.backtests.parallel.parcels import work

    return work(task, data)


def _loaded_code(on_disk: str | None) -> str | None:
    """An update of the files does not reach the modules that a process has loaded."""
    if not any(name.startswith("driftrader.") for name in list(sys.modules)):
        return on_disk
    if _looks:
        return list(_looks.values())[-1]["loaded"]
    import psutil  # Dask's workers have it, and a plain install does not.

    started, files = psutil.Process().create_time(), map(Path.stat, _source_files().values())
    return on_disk if all(max(one.st_mtime, one.st_ctime) < started for one in files) else None


def _source_files() -> dict[str, Path]:
    importlib.invalidate_caches()
    files = {}
    for folder in FOLDERS:
        for root in _roots(f"driftrader.{folder}"):
            for path in Path(root).rglob("*.py"):
                parts = folder, *path.relative_to(root).with_suffix("").parts
                if all(map(str.isidentifier, parts)):  # Not an editor's copy.
                    files[".".join(parts)] = path
    return dict(sorted(files.items()))


def _roots(package: str) -> Any:
    with contextlib.suppress(ImportError, ValueError):
        return getattr(importlib.util.find_spec(package), "submodule_search_locations", None) or ()
    return ()


def _version(name: str) -> str | None:
    with contextlib.suppress(importlib.metadata.PackageNotFoundError):
        return importlib.metadata.version(name)
    return None
