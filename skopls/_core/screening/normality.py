"""Likelihood ratio tests of underlying bivariate normality, for each pair of ordinal items."""

from dataclasses import replace

import numpy as np
from scipy.special import chdtrc

from ..arrays import Floats, Ints
from ..correlation.bivariate import rectangle
from ..correlation.matrices import pair_tables, polychoric_matrix
from ..data.answers import MISSING, CodedAnswers
from ..data.margins import estimate_margins

_SMALLEST = 0.05  # The share of answers that a category must hold, or be merged.


def pair_tests(answers: CodedAnswers, weights: Floats | None) -> dict[str, Floats]:
    """Test each pair of ordinal items for underlying bivariate normality.

    Return a dict of (p, p) arrays under "g2", "df", "p_value" and "rmsea". Categories with under 5%
    of an item's answers are first merged into a neighbour.

    G2 compares the pair's table with that of a bivariate normal at the polychoric correlation.
    Pairs that cannot be tested get a p-value of NaN. ``weights`` (n,) are those of the rows.
    """
    batch = None if weights is None else weights[None]
    answers = _merged(answers, estimate_margins(answers, batch).shares[0])
    margins = estimate_margins(answers, batch)
    rho = polychoric_matrix(answers, margins, batch, 0.0)[0]
    g2, n = np.full((2, *rho.shape), np.nan)
    for rows, columns, (tables,) in pair_tables(answers, batch):
        tables = tables * ~np.isnan(rho[rows, columns, None, None])
        pair, i, j = np.nonzero(tables)
        counts = tables[pair, i, j]
        totals = tables.sum(axis=(1, 2))
        x = margins[0].limits(rows[pair], i)
        y = margins[0].limits(columns[pair], j)
        log_expected, _, _ = rectangle(x, y, rho[rows, columns][pair])
        terms = 2 * counts * (np.log(counts / totals[pair]) - log_expected)
        g2[rows, columns] = g2[columns, rows] = np.maximum(np.bincount(pair, terms, len(rows)), 0.0)
        n[rows, columns] = n[columns, rows] = totals
    df = np.outer(answers.sizes - 1, answers.sizes - 1) - 1.0
    tested_df = np.where((df > 0) & (n > 0), df, np.nan)
    rmsea = np.sqrt(np.maximum(g2 - tested_df, 0.0) / (n * tested_df))
    return {"g2": g2, "df": df, "p_value": chdtrc(tested_df, g2), "rmsea": rmsea}


def _merged(answers: CodedAnswers, shares: Floats) -> CodedAnswers:
    """Return the answers with each ordinal item's rare categories merged into their neighbours."""
    codes = answers.codes.copy()
    sizes = answers.sizes.copy()
    for item in np.flatnonzero(sizes).tolist():
        merged_into = _merge_small(shares[item, : sizes[item]])
        codes[item] = np.append(merged_into, MISSING)[codes[item]]
        sizes[item] = merged_into.max() + 1
    points = np.tile(np.arange(float(max(sizes.max(), 1))), (len(sizes), 1))
    return replace(answers, codes=codes, sizes=sizes, points=points)


def _merge_small(shares: Floats) -> Ints:
    """Return each category's new index, after merging rare ones into their smaller neighbours."""
    merged_into = np.maximum(np.cumsum(shares > 0) - 1, 0)
    while True:  # Each pass removes a category, so it ends.
        held = np.bincount(merged_into, shares).round(12)  # Rounding must not decide a tie.
        if len(held) <= 2 or held.min() >= _SMALLEST:
            return merged_into
        smallest = held.argmin()
        below, _, above = np.pad(held, 1, constant_values=np.inf)[smallest : smallest + 3]
        lower_of_pair = smallest - 1 if below <= above else smallest
        merged_into -= merged_into > lower_of_pair
