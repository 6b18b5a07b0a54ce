"""Equations with products of latents."""
