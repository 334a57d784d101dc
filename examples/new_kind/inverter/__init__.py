"""The smallest family of cores. Copy it into hdl/gebr_hdl, and add it to the list in kinds.py."""
