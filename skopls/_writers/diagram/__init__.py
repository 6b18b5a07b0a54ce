"""The path diagram, which reports and `skopls.plot` share."""
