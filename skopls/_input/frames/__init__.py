"""Input tables: frames and arrays, arguments with a value for each row, and published matrices."""
