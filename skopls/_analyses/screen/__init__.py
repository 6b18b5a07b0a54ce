"""Screening for careless respondents, and tests of underlying normality."""
