"""The packet link in software. docs/link.md describes it, and docs/link-format.md its frames."""
