"""``skopls._core.structure`` of format 1."""


class Equations:
    """Holds the attributes of an instance that was stored."""


class Structure:
    """Holds the attributes of an instance that was stored."""
