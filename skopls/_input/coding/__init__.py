"""From a column's answers to its ordered categories, and on to codes."""
