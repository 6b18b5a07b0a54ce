"""Time and memory, as ratios in one run. ``speed.py`` runs them."""
