"""Reading the charts' data back out of a report."""

import json
import re

import pandas as pd


def charts_of(html):
    found = re.findall(r'<script type="application/json">(.*?)</script>', html)
    return [json.loads(one) for one in found]


def named(chart, name):
    """The first trace whose name starts so."""
    return next(trace for trace in chart["traces"] if trace["name"].startswith(name))


def series_of(trace):
    index = pd.to_datetime(trace["x"]) if isinstance(trace["x"][0], str) else trace["x"]
    return pd.Series(trace["y"], index, dtype=float)
