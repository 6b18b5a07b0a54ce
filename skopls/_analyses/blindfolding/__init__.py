"""Blindfolding: the cross-validated redundancy Q2 of Stone and Geisser."""
