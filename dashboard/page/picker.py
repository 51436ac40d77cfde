"""Choosing the data: the list of data sets, and the upload."""

from ..live import text
from ..state import datasets
from ..state.files import OpenFile
from ..state.session import State
from .components import FileDoor, Text
from .widgets import WIDE, Echo, Menu, menu_label


class Picker:
    def __init__(self, state: State, file: OpenFile) -> None:
        self._state, self._file, self._echo = state, file, Echo()
        self._titles = datasets.titles()
        options = {title: name for name, title in self._titles.items()}
        self._select = Menu(label="Data", options=options, size="small", **WIDE)
        self._echo.watch(
            self._select, lambda name: file.show_again() if name == datasets.FILE else state.choose(name)
        )
        self._about = Text(styles={"min-height": "58px"}, margin=(0, 0, 6, 0))
        self.door = FileDoor(
            lambda upload: file.open(upload.path, upload.name_in_code, upload),
            state.fail,
            sizing_mode="stretch_width",
            margin=(0, 0, 8, 0),
        )
        self.view = [self._select, self.door, self._about]
        self._shown: datasets.Dataset | None = None

    def refresh(self) -> None:
        state = self._state
        dataset, is_loading = state.dataset, state.activity in ("Loading", "Reading")
        if dataset is None or is_loading:
            return
        with self._echo.showing():
            if dataset is not self._shown:
                self._shown = dataset
                titles = datasets.titles() | (
                    {datasets.FILE: self._file.name_shown} if self._file.name_shown else {}
                )
                self._select.options = {menu_label(title): name for name, title in titles.items()}
                # The widget shows a new label for the same value only when told that the value changed.
                self._select.param.update(value=dataset.name)
                self._select.param.trigger("value")
                about = text.paragraph(dataset.recording.summary, "summary") + text.paragraph(
                    dataset.about, "muted"
                )
                self._about.write(about)
            self._select.value = dataset.name
