"""What a core with AXI ports and registers adds to its package."""

import re
from xml.etree import ElementTree

import pytest
from systemrdl import RDLCompiler
from systemrdl.node import FieldNode

from gebr_hdl import Core, generate, write_packages
from gebr_hdl.core import kind_of
from gebr_ref import Code
from gebr_tools.verilator import verilate
from support import label, shell, succeeds, with_fault

CORES = [
    Core("axi-memory", bus_bits=24, burst=8, size=1 << 34, data_width=64),
    Core("offload", Code(4, 2, symbol_bits=128, layout="br"), data_width=64),
]


@pytest.fixture(scope="module", params=CORES, ids=label)
def package(request, tmp_path_factory):
    folder, core = tmp_path_factory.mktemp("package"), request.param
    write_packages([generate(core, "m")], folder)
    return folder, kind_of(core).registers(core)


def places(registers):
    return {
        (register.name, register.offset, field.name, field.lsb, field.width)
        for register, field in registers.fields
    }


@pytest.mark.xdist_group("registers")
class TestEachDescriptionHasTheSameFields:
    def test_systemrdl(self, package):
        folder, registers = package
        compiler = RDLCompiler()
        compiler.compile_file(str(folder / "m.rdl"))
        nodes = [one for one in compiler.elaborate().descendants() if isinstance(one, FieldNode)]
        assert places(registers) == {
            (
                one.parent.inst_name.lower(),
                one.parent.raw_absolute_address,
                one.inst_name.lower(),
                one.lsb,
                one.width,
            )
            for one in nodes
        }

    def test_ip_xact(self, package):
        folder, registers = package

        def part(node, tag):
            return node.findtext(f"{{*}}{tag}").lower()

        found = {
            (
                re.sub(r"_?\d+$", "", part(register, "name")),
                int(part(register, "addressOffset"), 0),
                part(field, "name"),
                int(part(field, "bitOffset")),
                int(part(field, "bitWidth")),
            )
            for register in ElementTree.parse(next(folder.rglob("*.xml"))).iterfind(
                ".//{*}register"
            )
            for field in register.iterfind("{*}field")
        }
        assert found >= places(registers)

    def test_c(self, package):
        folder, registers = package
        source = '#include "m_regs.h"\n'
        for register, field in registers.fields:
            name, at = register.port_of(field).upper(), "(0)" * bool(register.count)
            source += (
                f'_Static_assert(M_REG_{register.name.upper()}{at} == {register.offset}, "");\n'
            )
            source += f'_Static_assert(M_{name}_MASK == {field.mask}u, "");\n'
        (folder / "check.c").write_text(source)
        succeeds("gcc", "-Wall", "-Werror", "-c", "check.c", cwd=folder)

    def test_the_datasheet(self, package):
        folder, registers = package
        sheet = (folder / "m.md").read_text()
        assert all(field.description in sheet for _, field in registers.fields)


@pytest.mark.slow
def test_the_verilog_is_lint_clean_and_its_testbench_passes(package):
    folder, _ = package
    assert "Warning" not in verilate(["--lint-only", "-Wall", "m.v"], folder)
    succeeds("iverilog", "-g2005", "-o", "tb", "m_tb.v", "m.v", cwd=folder)
    assert succeeds("vvp", "tb", cwd=folder).strip() == "PASS"


@pytest.mark.slow
@pytest.mark.parametrize(("core", "register"), [(CORES[0], "merged"), (CORES[1], "is_nonzero")])
def test_the_testbench_fails_on_a_broken_core(core, register, tmp_path):
    design = with_fault(core, rf"{register}(?:\[[\d:]+\])?", "0")
    write_packages([design], tmp_path)
    succeeds("iverilog", "-o", "tb", f"{design.name}_tb.v", f"{design.name}.v", cwd=tmp_path)
    result = shell("vvp", "tb", cwd=tmp_path)
    assert result.returncode != 0 and "FAIL" in result.stdout
