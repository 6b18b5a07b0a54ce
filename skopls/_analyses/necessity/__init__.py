"""Necessary condition analysis on the latent scores."""
