"""``skopls._core.estimates`` of format 1."""


class Estimates:
    """Holds the attributes of an instance that was stored."""
