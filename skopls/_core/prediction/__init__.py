"""From a fit and new answers to scores, categories and forecasts."""
