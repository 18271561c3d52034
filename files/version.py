"""The version of the package, which results record."""

VERSION = "0.2.0"
