"""What users bring, read and typed once: frames, labels, weights and model specifications.

Nothing here warns. Doubts are returned as sentences, called cautions, which the estimators raise
as warnings and keep for the summary.
"""
