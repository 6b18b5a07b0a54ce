"""Messages that keep their names, remedies and citations, and the findings of a report."""
