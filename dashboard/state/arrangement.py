"""How the raster's trials are sorted, coloured and filtered. It changes the view, and never the fit."""

from typing import NamedTuple

import gpcdl
from gpcdl.plots.sizes import labels_of


class Arrangement(NamedTuple):
    """`label` is a column of `recording.trials`, and `hidden` names conditions that are not shown."""

    label: str | None = None
    hidden: tuple[str, ...] = ()


AS_RECORDED = Arrangement()


def labels_for(recording: gpcdl.Recording | None, settings: gpcdl.Settings) -> list[str]:
    """What the trials can be sorted by: the columns that name conditions, and `group_by`."""
    if recording is None:
        return []
    labels = labels_of(recording)
    grouped = settings.group_by
    return [*labels, grouped] if grouped and grouped not in labels and grouped in recording.trials else labels
