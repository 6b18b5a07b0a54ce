"""How large a file may be. Each limit is checked before the memory is taken."""

MOST_BYTES = 500 * 10**6  # Reading takes some twenty times a text's size in memory.
MOST_COLUMNS = 20_000  # More than Excel can hold.
MOST_CELLS = 10**8
_REMEDY = "Save only the columns that the study needs, or read the file with pandas."


def check_bytes(size: int) -> None:
    """Refuse a file that is too large, as it is or unpacked."""
    if size > MOST_BYTES:
        raise ValueError(
            f"It holds {size / 1e6:,.0f} MB, and the limit is {MOST_BYTES // 10**6} MB. {_REMEDY}"
        )


def check_shape(n_rows: int, n_columns: int) -> None:
    """Refuse a table that is too wide, or has too many cells."""
    if n_columns > MOST_COLUMNS:
        raise ValueError(
            f"It has {n_columns:,} columns, and the limit is {MOST_COLUMNS:,}. {_REMEDY}"
        )
    if n_rows * n_columns > MOST_CELLS:
        raise ValueError(f"It has over {MOST_CELLS:,} cells, which is the limit. {_REMEDY}")
