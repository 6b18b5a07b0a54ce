"""Missing values: declared codes, the detection of undeclared codes, and missingness patterns."""
