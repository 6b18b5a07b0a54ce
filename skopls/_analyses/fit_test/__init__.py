"""The Bollen-Stine bootstrap test of overall model fit."""
