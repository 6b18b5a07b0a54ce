"""Statistics that assess a fitted model: reliability, validity, effect sizes and overall fit."""
