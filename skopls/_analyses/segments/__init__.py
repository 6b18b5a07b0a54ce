"""The search for unobserved segments by a finite mixture (FIMIX-PLS)."""
