import pytest

from gebr_hdl import read_config
from gebr_ref import ParameterError
from support import parallel, stream

CLEAN = """# Größe
[defaults]
k = 4
r = 2

[cores.Disk_enc]
core = "encoder"
arch = "stream"
data_width = 32

[cores.fixed]
core = "decoder"
k = 3
erased = [4, 1]
check = true
"""
EXPECTED = {
    "Disk_enc": stream("encoder", 4, 2, width=32),
    "fixed": parallel("decoder", 3, 2, erased=(1, 4), check=True),
}
SHOUTED = CLEAN.replace("cores.fixed", "CORES.fixed").replace(
    'core = "encoder"', 'Core = "ENCODER"'
)


@pytest.mark.parametrize(
    "raw",
    [
        CLEAN.encode(),
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        CLEAN.encode("cp1252"),
        CLEAN.replace("\n", "\r\n").encode("utf-16"),
        SHOUTED.replace("data_width", "Data-Width").replace("k =", "K =").encode(),
        CLEAN.replace("true", "True").encode(),
    ],
    ids=range(8),
)
def test_every_spelling_gives_the_same_cores(raw, tmp_path):
    (tmp_path / "gebr.toml").write_bytes(raw)
    assert read_config(tmp_path / "gebr.toml") == EXPECTED


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "data_width",
            "datawidht",
            r"\[cores.Disk_enc\]: unknown key 'datawidht'; did you mean 'data_width'",
        ),
        ("[defaults]", "[default]", "did you mean 'defaults'"),
        ("k = 3", "k = 3\nK = 4", "'k' is given twice"),
        ("k = 4", 'k = "4"', "k must be a whole number"),
        ("k = 4", "k = ", "line 3"),
        ("r = 2", "", "-r is required"),
        ("fixed", '"../evil"', "no identifier"),
        (CLEAN, "", "names no core"),
    ],
    ids=range(8),
)
def test_mistakes_are_named(old, new, message, tmp_path):
    (tmp_path / "gebr.toml").write_text(CLEAN.replace(old, new))
    with pytest.raises(ParameterError, match=message):
        read_config(tmp_path / "gebr.toml")
