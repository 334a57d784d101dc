"""Shard files. docs/shards.md gives the format."""
