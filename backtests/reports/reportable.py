"""What every result can do: become a page, show in a notebook, and fill a folder."""

import abc
import html
from collections.abc import Mapping
from os import PathLike
from typing import Any

import pandas as pd

from driftrader.backtests import output
from driftrader.backtests.reports.page import Page

_LEFT_ALONE = (
    f"No report was written: the folder has a {output.REPORT} that no {output.SUMMARY} of "
    "driftrader's lists, and it was left alone. Move it, or name another folder."
)


class Reportable(abc.ABC):
    @abc.abstractmethod
    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints."""

    @abc.abstractmethod
    def _page(self) -> Page:
        """Imports its builder only when called, since that imports the result's class."""

    def to_html(self) -> str:
        """The report, as a whole page that needs no network."""
        from driftrader.backtests.reports.rendering import render

        return render(self._page())

    def _repr_html_(self) -> str:
        """In a frame, so that the page and the notebook share neither styles nor scripts."""
        return (
            '<iframe title="driftrader report" sandbox="allow-scripts allow-downloads" '
            'style="width: 100%; height: 800px; border: 0" '
            f'srcdoc="{html.escape(self.to_html())}"></iframe>'
        )

    def _summary(self) -> dict[str, Any]:
        """What `summary.json` holds."""
        return self.to_dict()

    def _save(
        self, folder: str | PathLike[str], tables: Mapping[str, pd.DataFrame], notes: list[str]
    ) -> None:
        """`notes` is the result's own list, which says if the latest save left the report out."""
        notes[:] = [note for note in notes if note != _LEFT_ALONE]
        files: dict[str, pd.DataFrame | str] = dict(tables)
        if output.holds_foreign_report(folder):
            notes.append(_LEFT_ALONE)
        else:
            files[output.REPORT] = self.to_html()
        output.write_folder(folder, self._summary(), files)
