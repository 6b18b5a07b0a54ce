"""The assessment of a fit: its tables, its notes and its report."""
