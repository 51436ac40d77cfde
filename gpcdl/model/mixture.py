"""Templates as sums of Gaussian bumps, h[k] = Σ a exp(−(k − μ)² / σ²): the paper's parametric baseline."""

import numpy as np

from ..core.arrays import Floats
from ..core.threads import checkpoint
from .evidence import Quadratic

_MOST_BUMPS = 10
_CHOOSING = 8  # iterations


class Mixtures:
    """Keeps each template's bumps from one iteration to the next.

    The first iterations choose their number.
    """

    def __init__(self) -> None:
        self.bumps: dict[tuple[int, int], Floats] = {}

    def best(self, index: int, model: Quadratic, iteration: int) -> Floats:
        """The (M, K) mixture that maximises the quadratic model of the likelihood."""
        rows = []
        for m, (hessian, target) in enumerate(zip(*model, strict=True)):
            length = len(target)
            root = np.linalg.cholesky(hessian + (1e-9 * hessian.max() + 1e-12) * np.eye(length)).T
            whitened = np.linalg.solve(root.T, target)
            kept = None if iteration <= _CHOOSING else self.bumps.get((index, m))
            self.bumps[index, m] = (
                _by_aic(root, whitened) if kept is None else _refine(root, whitened, kept)[0]
            )
            rows.append(_curve(self.bumps[index, m], length)[0])
        return np.array(rows)

    def orders(self) -> list[int]:
        return [len(bumps) for _, bumps in sorted(self.bumps.items())]


def _curve(bumps: Floats, length: int) -> tuple[Floats, Floats]:
    """The sum of `bumps`, rows of (a, μ, log σ), and its Jacobian."""
    height = bumps[:, 0]
    width = np.exp(np.clip(bumps[:, 2], -0.5, np.log(10 * length)))
    distance = (np.arange(length)[:, None] - bumps[:, 1]) / width
    shapes = np.exp(-(distance**2))
    slopes = 2 * height * shapes * distance
    return shapes @ height, np.stack([shapes, slopes / width, slopes * distance], axis=-1).reshape(length, -1)


def _refine(root: Floats, target: Floats, bumps: Floats) -> tuple[Floats, float]:
    """The better bumps, and their deviance."""
    from scipy.optimize import least_squares

    checkpoint()
    solution = least_squares(
        lambda flat: root @ _curve(flat.reshape(-1, 3), len(target))[0] - target,
        bumps.ravel(),
        lambda flat: root @ _curve(flat.reshape(-1, 3), len(target))[1],
        method="lm" if bumps.size <= len(target) else "trf",
        ftol=1e-5,
        max_nfev=60,
    )
    return solution.x.reshape(-1, 3), 2 * float(solution.cost)


def _by_aic(root: Floats, target: Floats) -> Floats:
    length = len(target)
    centres, widths = np.meshgrid(np.linspace(0, length - 1, min(length, 64)), np.geomspace(1, length / 2, 8))
    menu = np.stack([np.ones(centres.size), centres.ravel(), np.log(widths.ravel())], axis=1)
    columns = root @ _curve(menu, length)[1][:, ::3]
    energies = (columns**2).sum(axis=0) + 1e-300
    bumps = menu[:0]
    best = menu[:0]
    least = np.inf
    while len(bumps) < min(_MOST_BUMPS, len(best) + 2, max(1, length // 3)):
        match = (target - root @ _curve(bumps, length)[0]) @ columns
        pick = int((match**2 / energies).argmax())
        newcomer = menu[pick] * [match[pick] / energies[pick], 1, 1]
        bumps, deviance = _refine(root, target, np.vstack([bumps, newcomer]))
        if deviance + 2 * bumps.size < least:
            best = bumps
            least = deviance + 2 * bumps.size
    return best
