"""Pearson, polychoric and polyserial correlation matrices, their repair, and their derivatives."""
