"""The FuseSoC generator: parameters in, a core or a pair and its .core file out."""

from pathlib import Path

import yaml

from gebr_hdl.config import settings_of
from gebr_hdl.jobs import core_or_job, designs_in, generated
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
    made = generated(core_or_job(settings), name)
    texts = {f"{design.name}.v": design.verilog for design in designs_in(made)}
    description = {
        "name": vlnv,
        "filesets": {"rtl": {"files": list(texts), "file_type": "verilogSource"}},
        "targets": {"default": {"filesets": ["rtl"]}},
    }
    texts[f"{made.name}.core"] = "CAPI=2:\n" + yaml.safe_dump(description)
    write_files({directory / file: text.encode() for file, text in texts.items()})
