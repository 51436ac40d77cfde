"""One event's posterior over its onset, template, amplitude and existence."""

import math

import numpy as np

from ...core.arrays import Records
from .arithmetic import exp, fill, log
from .codes import MOST_ENTRIES
from .event_prior import EventPrior
from .expansion import Table
from .grid import Dictionary
from .jit import inline

NEVER = -1e30
_NEGLIGIBLE = 1e-3


@inline
def weigh(is_quadratic: bool, dictionary: Dictionary, prior: EventPrior, table: Table, width: int) -> None:
    """Set `weight` to the log odds of each template and shift against no event.

    The amplitude is integrated over each Gaussian of its prior in turn.
    """
    top, total = table.work[0], table.work[1]
    positive = dictionary.positive
    for c in range(len(table.pivot)):
        weight = table.weight[c]
        if not dictionary.active[c]:
            fill(weight, NEVER)
            continue
        pivot = table.pivot[c]
        # The expansion of a spike likelihood holds only near its pivot.
        high = 1e300 if is_quadratic else 1.5 / dictionary.peak[c]
        low = max(-high, -pivot) if positive else -high
        slope = table.slope[c]
        information = table.information[c]
        steps = table.amplitude[c]
        squares = table.variance[c]
        fill(top[:width], NEVER)
        for array in (total[:width], steps[:width], squares[:width]):
            fill(array, 0.0)
        for group in range(prior.sizes.shape[2]):
            share = prior.sizes[c, 0, group]
            size = prior.sizes[c, 1, group]
            precision = 1 / prior.sizes[c, 2, group]
            for t in range(width):
                mean = size if positive or slope[t] + information[t] * pivot >= 0 else -size
                spread = 1 / (precision + information[t])
                step = min(max((slope[t] + (mean - pivot) * precision) * spread, low), high)
                fit = (
                    step * (slope[t] - 0.5 * information[t] * step)
                    - 0.5 * (pivot + step - mean) ** 2 * precision
                )
                # A running log-sum-exp.
                smaller = exp(-abs(fit - top[t]))
                old = smaller if fit > top[t] else 1.0
                new = (1.0 if fit > top[t] else smaller) * share * math.sqrt(spread * precision)
                top[t] = max(top[t], fit)
                total[t] = old * total[t] + new
                steps[t] = old * steps[t] + new * step
                squares[t] = old * squares[t] + new * (step * step + spread)
        value = table.value[c]
        rate = prior.log_rate[c]
        for t in range(width):
            step = steps[t] / total[t]
            weight[t] = rate + table.spacing[t] + value[t] + top[t] + log(total[t])
            squares[t] = max(squares[t] / total[t] - step * step, 1e-30)
            steps[t] = pivot + step


@inline
def condense(
    is_quadratic: bool,
    event: np.record,
    entries: Records,
    table: Table,
    low: int,
    width: int,
    reach: int,
    optional: bool,
) -> float:
    """Write the posterior's mode to `event`, and the posterior itself to a few `entries`.

    Return the log evidence for the event, against its absence.
    """
    weight = table.weight
    top = NEVER
    for c in range(len(weight)):
        for t in range(width):
            top = max(top, weight[c, t])
    event.count = 0
    event.probability = 0.0
    event.log_ratio = 0.0
    event.cost = 0.0
    if top < (-30.0 if optional else NEVER / 2):
        return 0.0
    most = 0.0
    for c in range(len(weight)):
        row = weight[c]
        mass = 0.0
        for t in range(width):
            row[t] = exp(row[t] - top)
            mass += row[t]
        if mass > most:
            event.template = c
            most = mass
    best = event.template
    mode = 0
    for t in range(width):
        mode = t if weight[best, t] > weight[best, mode] else mode
    first = max(mode - reach, 0)
    last = min(mode + reach + 1, width)
    total = 0.0
    n_kept = 0
    for c in range(len(weight)):
        for t in range(first, last):
            if weight[c, t] > _NEGLIGIBLE:
                total = total + weight[c, t]
                n_kept = n_kept + 1
    evidence = top + log(total)
    if optional:
        evidence = max(evidence, 0.0) + math.log1p(math.exp(-abs(evidence)))
    event.probability = math.exp(top + log(total) - evidence) if optional else 1.0
    event.onset = low + mode
    event.amplitude = table.amplitude[best, mode]
    event.log_ratio = table.value[best, mode] + 0.5 * table.slope[best, mode] ** 2 / (
        table.information[best, mode] + 1e-12
    )

    # A wide posterior is thinned: each entry stands for a run of neighbours with an equal share of the mass.
    quantum = 0.0 if n_kept <= MOST_ENTRIES else total / (MOST_ENTRIES - 1)
    held = 0.0
    owed = quantum / 2
    expected = 0.0
    for c in range(len(weight)):
        for t in range(first, last):
            if weight[c, t] <= _NEGLIGIBLE:
                continue
            held += weight[c, t]
            share = weight[c, t]
            if quantum:
                share = np.floor((held - owed) / quantum + 1) * quantum
                owed += share
            if share > 0 and event.count < MOST_ENTRIES:
                entry = entries[event.count]
                event.count += 1
                entry.shift = t - mode
                entry.template = c
                entry.weight = event.probability * (share / total)
                entry.amplitude = table.amplitude[c, t]
                entry.variance = table.variance[c, t]
                step = entry.amplitude - table.pivot[c]
                square = step * step + (entry.variance if is_quadratic else 0.0)
                fit = table.value[c, t] + step * table.slope[c, t] - 0.5 * table.information[c, t] * square
                expected += entry.weight * fit
    # The gaps' prior is counted once for all the events, and not in each one's cost.
    evidence -= event.probability * table.spacing[mode]
    event.cost = expected - evidence
    return float(evidence)
