"""Sentences as data, and the lists of names and values in them."""
