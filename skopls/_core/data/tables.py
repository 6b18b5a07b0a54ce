"""One-way and two-way frequency tables of all items at once."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csc_array

from ..arrays import CACHE, MEMORY, Floats, Ints, chunks
from .answers import MISSING

# `two_way` orders its pairs of bundles (see `_bundle`) in bands of this many first bundles, so that
# a chunk of tables involves few distinct items.
_BAND = 32


def one_way(codes: Ints, width: int, weights: Floats | None) -> Floats:
    """Return each item's weighted category counts (batch, p, width), without the missing values.

    Parameters
    ----------
    codes : (p, n)
        The answers' categories, of which an item has up to ``width``.
    weights : (batch, n) or None
        The rows' weights in each sample. None is one unweighted sample.
    """
    if weights is not None and len(weights) > width:  # Many samples share one 0/1 matrix.
        totals = np.zeros((len(weights), len(codes) * width))
        for rows in chunks(codes.shape[1], totals.shape[1], MEMORY):
            indicators = codes[:, None, rows] == np.arange(width)[:, None]
            totals += weights[:, rows] @ indicators.reshape(totals.shape[1], -1).T.astype(float)
        return totals.reshape(len(weights), -1, width)
    keys, digits = _bundle(codes, width)
    bundles = np.arange(len(keys))
    counts = _count(keys, len(digits), weights, bundles) @ digits
    return counts.reshape(len(counts), -1, width)[:, : len(codes)]


def two_way(codes: Ints, width: int, weights: Floats | None) -> Iterator[tuple[Ints, Ints, Floats]]:
    """Yield the contingency tables of all pairs of items, in chunks that bound the memory.

    Each pair comes once, and its table counts the rows that answer both items.

    Parameters
    ----------
    codes : (p, n)
        The answers' categories, of which an item has up to ``width``.
    weights : (batch, n) or None
        The rows' weights in each sample. None is one unweighted sample.

    Yields
    ------
    rows, columns : (pair,)
        The indices of each table's row item and column item.
    tables : (batch, pair, width, width)
        The weighted counts.
    """
    keys, digits = _bundle(codes, width)
    span = len(digits)  # The keys that a bundle can have.
    size = digits.shape[1] // width  # The items in a bundle.
    n_samples = 1 if weights is None else len(weights)
    lefts, rights = np.nonzero(np.tri(len(keys), k=0 if size > 1 else -1, dtype=bool))
    # Going band by band keeps a chunk's pairs among few items, however wide the survey is.
    order = np.lexsort((rights, lefts // _BAND))
    lefts = lefts[order]
    rights = rights[order]
    within_left, within_right = np.divmod(np.arange(size * size), size)
    for part in chunks(len(lefts), n_samples * span * span, MEMORY):
        counts = _count(keys, span, weights, lefts[part], rights[part])
        counts = counts.reshape(n_samples, -1, span, span)
        if size == 1:  # The first row and column count the missing values.
            yield lefts[part], rights[part], counts[..., 1:, 1:]
            continue
        # Sum two bundles' joint table down to the tables of their items.
        halfway = (counts.reshape(-1, span) @ digits).reshape(n_samples, -1, span, size * width)
        tables = (digits.T @ halfway).reshape(n_samples, -1, size, width, size, width)
        tables = tables.swapaxes(3, 4).reshape(n_samples, -1, width, width)
        rows = (lefts[part, None] * size + within_left).ravel()
        columns = (rights[part, None] * size + within_right).ravel()
        wanted = (columns < rows) & (rows < len(codes))
        yield rows[wanted], columns[wanted], tables[:, wanted]


def two_way_of_pairs(
    codes: Ints, width: int, weights: Floats | None, rows: Ints, columns: Ints
) -> Floats:
    """Return the contingency tables (batch, pair, width, width) of the given pairs of items.

    Parameters
    ----------
    codes : (p, n)
        The answers' categories, of which an item has up to ``width``.
    weights : (batch, n) or None
        The rows' weights in each sample.
    rows, columns : (pair,)
        The two items of each table.
    """
    span = width + 1  # The first row and column count the missing values.
    counts = _count((codes - MISSING).view(np.uint8), span, weights, rows, columns)
    return counts.reshape(len(counts), -1, span, span)[..., 1:, 1:]


def used_shape(tables: Floats) -> tuple[Ints, Ints]:
    """Return the number of non-empty rows, and of non-empty columns, of each table (..., I, J)."""
    n_rows = np.count_nonzero(tables.sum(axis=-1), axis=-1)
    n_columns = np.count_nonzero(tables.sum(axis=-2), axis=-1)
    return n_rows, n_columns


def _bundle(codes: Ints, width: int) -> tuple[Ints, Floats]:
    """Pack the category codes (p, n) of consecutive items into one integer key for each row.

    A group of items that shares a key is a bundle. Counting the keys of two bundles of 3 items
    gives 9 contingency tables in one pass over the rows. Bundles are as large as possible while the
    joint table of two has no more cells than there are rows, and at most `CACHE`.

    Returns
    -------
    keys : (bundle, n)
        Numbers in base ``width + 1`` with one digit for each item, where 0 is a missing value.
    digits : (possible key, items in a bundle * width)
        The one-hot coding of the categories that each key stands for.
    """
    n_items, n_rows = codes.shape
    base = width + 1
    size = 1
    while base ** (2 * size + 2) <= min(n_rows, CACHE):
        size += 1
    keys = np.zeros((-(-n_items // size), n_rows), dtype=np.uint8)
    for place in range(size):
        digit = (codes[place::size] - MISSING).view(np.uint8)
        keys[: len(digit)] += digit * np.uint8(base**place)
    answer = np.arange(base**size)[:, None] // base ** np.arange(size) % base + MISSING
    return keys, (answer[..., None] == np.arange(width)).reshape(base**size, -1).astype(float)


def _count(keys: Ints, span: int, weights: Floats | None, *bundles: Ints) -> Floats:
    """Return weighted one-way or two-way frequency tables (batch, table, cell) of integer keys.

    Parameters
    ----------
    keys : (variable, n)
        Each row's value of each variable, in ``range(span)``.
    weights : (batch, n) or None
        The rows' weights in each sample. None is one unweighted sample.
    *bundles : one or two arrays (table,)
        The variables of each table, as indices into ``keys``. One array gives ``span`` cells, and
        two give ``span**2`` cells in row-major order.
    """
    n_tables = len(bundles[0])
    n_cells = span ** len(bundles)
    n_rows = keys.shape[1]
    counts = np.zeros((1 if weights is None else len(weights), n_tables, n_cells))
    for tables in chunks(n_tables, max(n_rows, n_cells)):
        total = counts[:, tables]
        # The chunk has at most 2**16 cells, so narrow integers can number them.
        first_cell = np.arange(0, total[0].size, n_cells).astype(np.uint16)[:, None]
        for rows in chunks(n_rows, budget=4 * CACHE):
            cells = first_cell + keys[bundles[-1][tables], rows]
            if len(bundles) == 2:
                cells += keys[bundles[0][tables], rows] * np.uint16(span)
            chunk_weights = None if weights is None else weights[:, rows]
            total += _add_up(cells, chunk_weights, total[0].size).reshape(total.shape)
    return counts


def _add_up(cells: Ints, weights: Floats | None, n_cells: int) -> np.ndarray:
    """Return the weighted count of each of ``n_cells`` cell indices in ``cells`` (table, n).

    ``weights`` (batch, n) apply to the columns of ``cells``. The result is (batch, n_cells), or
    (n_cells,) if ``weights`` is None or has one row.
    """
    if weights is None or len(weights) == 1:
        tiled = None if weights is None else np.tile(weights[0], len(cells))
        return np.bincount(cells.ravel().astype(np.intp), tiled, minlength=n_cells)
    starts = np.arange(0, cells.size + 1, len(cells), dtype=np.int32)
    indicators = np.ones(cells.size), cells.T.astype(np.int32, order="C").ravel(), starts
    return (csc_array(indicators, shape=(n_cells, cells.shape[1])) @ weights.T).T
