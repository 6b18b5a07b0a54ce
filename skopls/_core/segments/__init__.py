"""A mixture of the structural equations (FIMIX-PLS)."""
