"""The version, on the lowest floor so that reports can state it."""

VERSION = "0.6.0"
