"""Missing values: the declared codes, undeclared ones, and their patterns."""
