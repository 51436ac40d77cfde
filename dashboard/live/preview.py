"""What the browser needs to redraw the templates, PSD and gain by itself, while a slider is dragged."""

from pathlib import Path

import numpy as np
from bokeh.models import CustomJS

import gpcdl
from gpcdl.plots.columns import settings_of
from gpcdl.plots.results import relative_noise
from gpcdl.plots.units import Floats

from ..state.scene import Scene
from .gain import GainPlot
from .plot import Changes, Layer
from .psd import PsdPlot
from .stops import PRIOR_STOPS, Stops
from .templates import TemplatesPlot

_ASSETS = Path(__file__).parent / "assets"
_CODE = "\n".join((_ASSETS / name).read_text(encoding="utf-8") for name in ("wiener.js", "preview.js"))
_TABLE_POINTS = 401
_BASIS = (
    "lengthscale", "variance", "nu", "covariance", "psd_shape", "envelope",
    "frequency", "noise", "noise_sizes", "unsmoothed", "norm", "table", "table_step",
)  # fmt: skip


class Preview:
    """A slider in the same document runs the code `moved(its stops)`."""

    def __init__(self, templates: TemplatesPlot, psd: PsdPlot, gain: GainPlot) -> None:
        self._templates = templates
        self._changed = Changes()
        self._basis = Layer(*_BASIS)
        self._stops = Layer("name", "start", "step", "values", "words", "fitted")
        sources = {"basis": self._basis.source, "stops": self._stops.source}
        figures = {plot.name: plot.figure for plot in (templates, psd, gain)}
        callback = CustomJS(name="preview", args=sources | figures, code=_CODE, module=True)
        for source in sources.values():
            source.js_on_change("data", callback)
        # This only puts it in the document. Held by a slider, it would be walked whenever that changed.
        gain.figure.js_on_change("name", callback)

    @staticmethod
    def moved(stops: Stops) -> str:
        return (
            f"window.gpcdlPlaces ??= {{}}; window.gpcdlPlaces.{stops.name} = cb_obj.value; "
            "cb_obj.document.get_model_by_name('preview').execute(cb_obj)"
        )

    def draw(self, scene: Scene) -> None:
        """Call this after the three plots have drawn the same scene."""
        fit = scene.fit
        if not self._changed("fit", fit, scene.channel, scene.in_units):
            return
        if fit is None:
            self._stops.clear()
            self._basis.clear()
            return
        sliders = [(stops, values) for stops in PRIOR_STOPS if (values := stops.fitted(fit))]
        self._stops.show(
            name=[stops.name for stops, _ in sliders],
            start=[stops.start for stops, _ in sliders],
            step=[stops.step for stops, _ in sliders],
            values=[np.array(stops.values) for stops, _ in sliders],
            words=[[stops.reading([value], fit.recording) for value in stops.values] for stops, _ in sliders],
            fitted=[stops.nearest(values[0]) for stops, values in sliders],
        )
        rows = [self._row(scene, fit, index) for index in range(len(fit.templates))]
        self._basis.show(**{name: [row[name] for row in rows] for name in _BASIS})

    def _row(self, scene: Scene, fit: gpcdl.Fit, index: int) -> dict[str, Floats | float]:
        spectrum = scene.spectrum
        assert spectrum is not None
        kernel = settings_of(fit).kernel
        length = fit.templates.shape[-1]
        is_matern = kernel == "matern"
        covariance = [] if is_matern else [1.0] if kernel == "white" else kernel[:length]
        template = scene.curves(fit.templates)[index]
        # Under a link, the data's units are not a multiple of the template's.
        values, step = np.linspace(-1, 1, _TABLE_POINTS if scene.in_units else 2, retstep=True)
        return {
            "lengthscale": float(fit.lengthscale[index]),
            "variance": float(fit.variance[index]),
            "nu": settings_of(fit).nu,
            "covariance": np.array(covariance, dtype=float),
            "psd_shape": np.empty(0) if is_matern else spectrum.psd[index] / fit.variance[index],
            "envelope": fit.envelope[index],
            "frequency": spectrum.frequency,
            "noise": spectrum.noise[index],
            "noise_sizes": scene.curves(relative_noise(fit))[index],
            "unsmoothed": scene.curves(fit.unsmoothed)[index],
            "norm": float(np.linalg.norm(template)),
            "table": scene.scaled(fit, index, values),
            "table_step": float(step),
        }
