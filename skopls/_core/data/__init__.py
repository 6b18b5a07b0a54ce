"""Answers coded as integers, and their frequency tables and marginal distributions."""
