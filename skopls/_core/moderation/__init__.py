"""Equations with interactions of latent variables."""
