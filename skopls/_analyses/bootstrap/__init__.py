"""The bootstrap, its result, and the effects that follow from its draws."""
