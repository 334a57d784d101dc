"""The link as a program: its ends' timers, UDP sockets and TAP devices. `gebr link` runs it."""

__all__: list[str] = []
