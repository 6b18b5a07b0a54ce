"""``skopls._input.scales`` of format 1."""


class Scale:
    """Holds the attributes of an instance that was stored."""
