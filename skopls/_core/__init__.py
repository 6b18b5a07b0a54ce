"""The statistical formulas, as functions on arrays that use NumPy and SciPy alone.

Estimation carries a leading batch axis, so that one fit and 5,000 resamples run the same code.
`estimation` calls the steps in order. A sample that cannot be estimated gives NaN, which the layers
above turn into messages. Equation and section numbers refer to Cantaluppi (2012), arXiv:1212.5049.

Shapes use n for respondents, p for items, K for categories, m for latent variables ("latents" in
names), q for indicators (items and dimensions) and t for interactions.
"""

__path__.append(__path__[0].removesuffix("_core") + "_storage/retired")  # See that folder.
