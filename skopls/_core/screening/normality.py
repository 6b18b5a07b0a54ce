"""How far each two-way table is from a cut bivariate normal."""

from dataclasses import replace

import numpy as np
from scipy.special import chdtrc

from ..arrays import Floats
from ..correlation.bivariate import rectangle
from ..correlation.matrices import pair_tables, polychoric_matrix
from ..data.answers import GAP, Answers
from ..data.margins import estimate_margins

_SMALLEST = 0.05  # The share of answers that a category must hold, or be merged.


def pair_tests(answers: Answers, weights: Floats | None) -> dict[str, Floats]:
    """Return G2, its df, p-value and RMSEA (p, p) for every pair of ordinal items; else NaN."""
    batch = None if weights is None else weights[None]
    answers = _merged(answers, estimate_margins(answers, batch).shares[0])
    margins = estimate_margins(answers, batch)
    rho, cuts = polychoric_matrix(answers, margins, batch, 0.0)[0], margins.cuts[0]
    g2, n = np.full((2, *rho.shape), np.nan)
    for rows, columns, tables in pair_tables(answers, batch):
        tables = tables[0] * ~np.isnan(rho[rows, columns, None, None])
        pair, i, j = np.nonzero(tables)
        counts, totals = tables[pair, i, j], tables.sum(axis=(1, 2))
        x, y = (
            cuts[items[pair, None], np.column_stack([k, k + 1])]
            for items, k in ((rows, i), (columns, j))
        )
        terms = counts * (
            np.log(counts / totals[pair]) - rectangle(x, y, rho[rows, columns][pair])[0]
        )
        g2[rows, columns] = g2[columns, rows] = np.maximum(
            2 * np.bincount(pair, terms, len(rows)), 0.0
        )
        n[rows, columns] = n[columns, rows] = totals
    freedom = np.outer(answers.sizes - 1, answers.sizes - 1) - 1.0
    tested = np.where((freedom > 0) & (n > 0), freedom, np.nan)
    rmsea = np.sqrt(np.maximum(g2 - tested, 0.0) / (n * tested))
    return {"g2": g2, "df": freedom, "p_value": chdtrc(tested, g2), "rmsea": rmsea}


def _merged(answers: Answers, shares: Floats) -> Answers:
    """Merge each item's smallest category into its smaller neighbour, until none is small."""
    codes, sizes = answers.codes.copy(), answers.sizes.copy()
    for item in np.flatnonzero(sizes).tolist():
        groups = np.maximum(np.cumsum(shares[item, : sizes[item]] > 0) - 1, 0)
        while True:
            held = np.bincount(groups, shares[item, : len(groups)]).round(12)
            if len(held) <= 2 or held.min() >= _SMALLEST:
                break
            at, beside = held.argmin(), np.pad(held, 1, constant_values=np.inf)
            groups -= groups > (at - 1 if beside[at] <= beside[at + 2] else at)
        codes[item], sizes[item] = np.append(groups, GAP)[codes[item]], len(held)
    points = np.tile(np.arange(float(max(sizes.max(), 1))), (len(sizes), 1))
    return replace(answers, codes=codes, sizes=sizes, points=points)
