"""``skopls._core.margins`` of format 1."""


class Margins:
    """Holds the attributes of an instance that was stored."""
