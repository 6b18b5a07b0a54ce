"""Predictions of a fit for new rows: scores, categories, latent values and forecasts."""
