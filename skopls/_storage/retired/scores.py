"""``skopls._core.scores`` of format 1."""


class Block:
    """Holds the attributes of an instance that was stored."""
