"""A whole results section, made of the results of single analyses."""
