"""Read a survey's data file into a DataFrame with one row per respondent."""
