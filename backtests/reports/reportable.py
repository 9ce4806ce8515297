"""What every result can do: become a page, show in a notebook, and fill a folder."""

import abc
import html
from collections.abc import Iterable, Sequence
from os import PathLike
from typing import Any, ClassVar

from driftrader.backtests.errors import UnsavedError
from driftrader.backtests.reports import output
from driftrader.backtests.reports.terminal import print_view
from driftrader.backtests.reports.view import View
from driftrader.data_feeds.notes import Note, as_notes

_LEFT_ALONE = Note.warning(
    "report_left_alone",
    f"No report was written: the folder has a {output.REPORT} that no {output.SUMMARY} of "
    "driftrader's lists, and it was left alone. Move it, or name another folder.",
)


class Reportable(abc.ABC):
    _COMMAND: ClassVar[str]
    _FILES: ClassVar[Sequence[str]] = ()  # The names of its `_tables`.
    _NOTES_FIRST: ClassVar[bool] = False  # In a terminal, so that the result is last.

    @abc.abstractmethod
    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints."""

    @abc.abstractmethod
    def _view(self) -> View: ...

    def _tables(self) -> Iterable[output.Tabular]:
        return ()

    def _file_names(self) -> Sequence[str]:
        return self._FILES

    def _summary(self) -> dict[str, Any]:
        """What `summary.json` holds."""
        return self.to_dict()

    def _lasting_notes(self) -> list[Note]:
        """The result's own list, which says if the latest save left the report out."""
        notes: list[Note] = vars(self)["notes"]
        return notes

    def _is_finding(self) -> bool:
        """Whether the command exits with 1."""
        return False

    def _print(self) -> None:
        print_view(self._view())

    def to_html(self) -> str:
        """The report, as a whole page that needs no network."""
        from driftrader.backtests.reports.rendering import render  # Plotly is slow to import.

        return render(self._view(), self._summary())

    def _repr_html_(self) -> str:
        """In a frame, so that the page and the notebook share neither styles nor scripts."""
        return (
            '<iframe title="driftrader report" sandbox="allow-scripts allow-downloads" '
            'style="width: 100%; height: 800px; border: 0" '
            f'srcdoc="{html.escape(self.to_html())}"></iframe>'
        )

    def save(self, folder: str | PathLike[str]) -> None:
        """Write `summary.json`, `report.html`, and the result's tables as CSV files."""
        notes = self._lasting_notes()
        notes[:] = [note for note in as_notes(notes) if note.kind != _LEFT_ALONE.kind]
        files: dict[str, output.Tabular | str] = dict(
            zip(self._file_names(), self._tables(), strict=True)
        )
        if output.holds_foreign_report(folder):
            notes.append(_LEFT_ALONE)
        else:
            files[output.REPORT] = self.to_html()
        try:
            output.write_folder(folder, self._summary(), files)
        except UnsavedError as error:
            error.result = self
            raise
