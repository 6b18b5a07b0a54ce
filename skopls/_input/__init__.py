"""Read and check the user's tables and parameters. `survey` leads from a table to coded answers.

Nothing here issues a warning. Warnings are returned as messages, which the estimators issue and
keep for the summary.
"""

__path__.append(__path__[0].removesuffix("_input") + "_storage/retired")  # See that folder.
