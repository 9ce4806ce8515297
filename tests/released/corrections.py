"""Each result that deliberately differs from a release's, with the figures that it changes."""

from typing import NamedTuple


class Correction(NamedTuple):
    name: str
    releases: list[str]
    paths: list[str]  # A command of `survey.COMMANDS`, and then keys, which may have wildcards.


CORRECTIONS = []
