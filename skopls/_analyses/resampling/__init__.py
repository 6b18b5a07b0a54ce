"""The engine that repeats a fit under other row weights, and its parallel runs."""
