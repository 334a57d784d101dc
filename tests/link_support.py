from gebr_hdl.stimulus.scenarios import Packet


def words(raw, width=64):
    return [{"data": beat["data"], "last": beat["last"]} for beat in Packet(raw).beats(width)]


def joined(beats, width=64):
    return b"".join(beat["data"].to_bytes(width // 8, "little") for beat in beats)
