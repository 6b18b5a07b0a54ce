"""Coded answers, and what can be counted in them."""
