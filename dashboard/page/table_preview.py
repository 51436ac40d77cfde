"""The top of a table, with a menu over each column that says what it is."""

from collections.abc import Callable
from functools import partial
from typing import ClassVar

import param
from panel.custom import JSComponent

from gpcdl.plots.results import TablePreview
from gpcdl.plots.units import count

from ..live.text import CSS
from .components import ASSETS
from .mailbox import when_ready

_MOST_COLUMNS = 60
_MOST_ROWS = 4


class TableView(JSComponent):
    table = param.Dict({})

    _esm = (ASSETS / "table.js").read_text(encoding="utf-8")
    _stylesheets: ClassVar[list[str]] = [CSS, (ASSETS / "table.css").read_text(encoding="utf-8")]

    def __init__(self, on_role: Callable[[str, str], None]) -> None:
        super().__init__(sizing_mode="stretch_width", margin=(0, 4, 4, 4), visible=False)  # type: ignore[no-untyped-call]
        self._on_role = on_role

    def present(self, preview: TablePreview) -> None:
        columns = list(preview.columns.items())
        hidden = f" The first {_MOST_COLUMNS} columns are shown." * (len(columns) > _MOST_COLUMNS)
        size = f"{count(preview.n_rows, 'row')}, {count(len(columns), 'column')}"
        self.table = {
            "columns": columns[:_MOST_COLUMNS],
            "roles": preview.roles,
            "rows": [row[:_MOST_COLUMNS] for row in preview.rows[:_MOST_ROWS]],
            "caption": f"{preview.name}: {size}.{hidden}",
        }

    def _handle_msg(self, data: object) -> None:
        if isinstance(data, list) and len(data) == 2:
            when_ready(partial(self._on_role, str(data[0]), str(data[1])))
