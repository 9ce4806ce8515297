import sys

import pytest

from tests.laws.cases import write_files


@pytest.fixture(autouse=True)
def users_files(outside_the_checkout, monkeypatch):
    monkeypatch.setattr(sys, "path", sys.path.copy())
    for name in ("classes", "shelf"):
        monkeypatch.delitem(sys.modules, name, raising=False)
    write_files()
