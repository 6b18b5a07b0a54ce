"""What a fit says about rows: their scores, categories, latent values and forecasts."""
