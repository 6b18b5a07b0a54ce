"""The checks of a fit's data and solution, which return messages with remedies.

`review` runs them all in one pass.
"""
