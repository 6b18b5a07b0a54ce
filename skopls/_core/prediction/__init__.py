"""Scores, categories and forecasts of new answers, given a fitted model."""
