"""Assessment, the bootstrap and model comparison, built on fitted estimators and the core."""
