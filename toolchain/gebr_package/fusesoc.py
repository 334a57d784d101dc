"""The FuseSoC generator: parameters in, a core and its .core file out."""

from pathlib import Path

import yaml

from gebr_hdl.config import settings_of
from gebr_hdl.core import core_from_settings
from gebr_hdl.design import generate
from gebr_ref import ParameterError
from gebr_ref.atomic import write_files


def run_generator(request: Path, directory: Path) -> None:
    try:
        fields = yaml.safe_load(request.read_bytes())
        vlnv, parameters = fields["vlnv"], fields["parameters"]
    except (yaml.YAMLError, LookupError, TypeError):
        raise ParameterError(f"{request} is no FuseSoC generator input") from None
    settings = settings_of(parameters, "name")
    name = settings.pop("name", None)
    design = generate(core_from_settings(settings), name)
    description = {
        "name": vlnv,
        "filesets": {"rtl": {"files": [f"{design.name}.v"], "file_type": "verilogSource"}},
        "targets": {"default": {"filesets": ["rtl"]}},
    }
    texts = {"v": design.verilog, "core": "CAPI=2:\n" + yaml.safe_dump(description)}
    write_files({directory / f"{design.name}.{end}": text.encode() for end, text in texts.items()})
