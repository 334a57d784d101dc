"""Networks of LUT-sized gates, as plain data. Nothing here imports Amaranth."""
