"""Redundancy analysis: the convergent validity of formative blocks."""
