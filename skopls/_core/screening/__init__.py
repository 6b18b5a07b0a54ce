"""Checks of the respondents, and of the assumption of underlying normality."""
