"""RAMs, registers, counters and stream plumbing, which the stream and link cores share."""
