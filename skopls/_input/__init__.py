"""What users bring, read and typed once. `survey` is the route from a table to coded answers.

Nothing here raises a warning. Warnings are returned as sentences, which the estimators raise and
keep for the summary.
"""
