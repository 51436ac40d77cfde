"""Colours that read on both the light and the dark theme."""

# Okabe and Ito's colour-blind-safe palette, without its black and yellow.
_TEMPLATE_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")

DATA = "#7C848E"
SUM_OF_TEMPLATES = "#8E6BDB"
BELOW_ZERO = "#B8995A"
CHOSEN = "#EE3377"
LEFT_OUT = "#E69F00"
# A band is this many standard deviations to each side.
Z_95 = 1.959964


def template_colour(index: int) -> str:
    return _TEMPLATE_COLOURS[index % len(_TEMPLATE_COLOURS)]


def fit_colour(n_templates: int) -> str:
    return template_colour(0) if n_templates == 1 else SUM_OF_TEMPLATES


def diverging(above: str, below: str = BELOW_ZERO) -> list[str]:
    """A palette that is transparent at zero, so that heat maps take the theme's background."""
    opacities = [f"{round(255 * level / 16):02X}" for level in range(17)]
    return [below + opacity for opacity in opacities[:0:-1]] + [above + opacity for opacity in opacities]


def faintness(n_points: int) -> float:
    """The opacity of a noisy curve behind a smooth one. Many points fill an area, and so are fainter."""
    return 0.35 * min(1.0, max(200 / n_points, 0.2))
