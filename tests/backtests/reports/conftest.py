import pytest

from tests.browser import chromium, chromium_path


@pytest.fixture(scope="package")
def browser():
    pytest.importorskip("playwright")
    if chromium_path() is None:
        pytest.skip("Chromium is not installed")
    with chromium() as started:
        yield started
