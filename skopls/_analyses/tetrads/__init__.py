"""Confirmatory tetrad analysis: whether one factor lies behind each block."""
