"""What users bring, read and typed once. `survey` is the route from a table to coded answers.

Nothing here raises a warning. Warnings are returned as sentences, which the estimators raise and
keep for the summary.
"""

__path__.append(__path__[0].removesuffix("_input") + "_storage/retired")  # See that folder.
