"""A fit as one immutable, labelled value: how it is made, and how it is checked."""
