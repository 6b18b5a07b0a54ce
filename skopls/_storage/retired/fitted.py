"""``skopls._estimators.fitted`` of format 1."""


class Fitted:
    """Holds the attributes of an instance that was stored."""
