"""The built-in prices, which are read from a file in the arch package."""

import subprocess
import sys

import pandas as pd
from arch.data import sp500

from driftrader.data_feeds import sample, sample_prices


def test_the_sample_is_the_same_from_archs_file_as_from_its_loader(monkeypatch):
    with monkeypatch.context() as patch:
        patch.delattr(sp500, "load")
        from_file = sample_prices()
    monkeypatch.setattr(sample, "_FILE_IN_ARCH", "moved.csv.gz")
    from_loader = sample_prices()
    pd.testing.assert_frame_equal(from_file.bars, from_loader.bars, check_exact=True)
    pd.testing.assert_frame_equal(from_file.extras, from_loader.extras, check_exact=True)
    assert from_file.to_dict() == from_loader.to_dict()


def test_the_sample_is_read_without_importing_arch_or_statsmodels():
    code = (
        "import sys; from driftrader.data_feeds import sample_prices; sample_prices();"
        "print(sorted({'arch', 'numba', 'statsmodels'} & sys.modules.keys()))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
