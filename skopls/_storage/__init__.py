"""Pickles: how they are written, and how those of earlier releases are opened."""
