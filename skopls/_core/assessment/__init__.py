"""The figures by which a fit is judged."""
