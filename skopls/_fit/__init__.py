"""A fit as one immutable, labelled value: how to make one, and what it predicts."""
