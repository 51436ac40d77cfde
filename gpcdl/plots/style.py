"""Colours that read on both the light and the dark theme."""

# Okabe and Ito's colour-blind-safe palette, without its black and yellow.
_TEMPLATE_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")

DATA = "#7C848E"
SUM_OF_TEMPLATES = "#8E6BDB"
BELOW_ZERO = "#B8995A"
CHOSEN = "#EE3377"
LEFT_OUT = "#E69F00"
# The opacities of a `tint`, as a line and as an area.
FAINT_LINE, FAINT_AREA = 0.65, 0.27


def template_colour(index: int) -> str:
    return _TEMPLATE_COLOURS[index % len(_TEMPLATE_COLOURS)]


def fit_colour(n_templates: int) -> str:
    return template_colour(0) if n_templates == 1 else SUM_OF_TEMPLATES


def tint(colour: str) -> str:
    """For what lies behind a curve. Faded by opacity alone, it would sink into the dark theme.

    >>> tint("#0072B2")
    '#4C9CC9'
    """
    return "#" + "".join(f"{round(0.7 * level + 0.3 * 255):02X}" for level in bytes.fromhex(colour[1:]))


def ordered_colours(count: int) -> list[str]:
    """For the steps of one quantity. The scale's two ends would each be lost in one theme."""
    from bokeh.palettes import Viridis256

    return [Viridis256[70 + 165 * step // max(count - 1, 1)] for step in range(count)]


def diverging(above: str, below: str = BELOW_ZERO) -> list[str]:
    """A palette that is transparent at zero, so that heat maps take the theme's background."""
    opacities = [f"{round(255 * level / 16):02X}" for level in range(17)]
    return [below + opacity for opacity in opacities[:0:-1]] + [above + opacity for opacity in opacities]


def faintness(n_points: int) -> float:
    """The opacity of a noisy curve behind a smooth one. Many points fill an area, and so are fainter."""
    return FAINT_LINE * min(1.0, max(200 / n_points, 0.2))
