"""The trade-off between smoothness and noise."""

import panel as pn

from gpcdl.plots.shapes import prior_draws

from ...live import text
from ...live.plot import Changes
from ...state import sweep
from ...state.session import State
from ...state.wording import in_page_words, label_of
from ..chart import Chart
from ..components import Text
from ..widgets import Menu
from .landscape import LandscapeChart
from .layout import Tab, stack
from .one_setting import SweepCharts


class TradeOffTab(Tab):
    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._changed = Changes()
        self._landscape = LandscapeChart(state)
        self._sweep = along = SweepCharts(state)
        options = {label_of(name): name for name in sweep.SWEPT}
        self._over = Menu(label="Sweep over", options=options, size="small", width=200, margin=(10, 8, 2, 8))
        self._over.param.watch(lambda _: state.redraw(), "value")
        self._words = Text(align="center", styles={"min-height": "2.7em", "flex": "1 1 400px"})
        self._draws = Chart(
            "prior draws",
            "Draws from the prior",
            "Shapes that the prior expects before it sees any data. "
            "Move the lengthscale and ν to see what they mean.",
        )
        below = self.row(along.error, along.shapes, self._draws, height=0.9)
        self._error_cell = below.objects[0]
        self.view = stack(
            pn.Row(
                self._over,
                self._words,
                sizing_mode="stretch_width",
                styles={"flex": "none", "flex-wrap": "wrap"},
            ),
            self.row(self._landscape.chart, along.score, along.evidence, widths=(1.65, 1, 1)),
            below,
        )

    def leave(self) -> None:
        self._landscape.leave()
        self._sweep.leave()

    def draw(self) -> None:
        state = self.state
        fit = state.fit
        self._error_cell.visible = state.dataset is not None and state.dataset.truth is not None
        if fit is None:
            self.leave()
            for chart in (self._landscape.chart, *self._sweep.charts, self._draws):
                chart.clear()
            self._words.write("")
        elif state.is_settled:
            self._sweep.draw(fit, self._over.value)
            self._landscape.draw(fit, gives_way=self._sweep.is_busy)
            if self._changed("prior", fit):
                self._draws.show(prior_draws(fit, fit.prior_draws(5)[0]))
            lines = (self._landscape.words, self._sweep.words)
            self._words.write(text.join(text.paragraph(in_page_words(line)) for line in lines))
