"""A job gives the best pair of cores, wherever a kind of core may stand."""

import json

import pytest

from gebr_hdl import Core, read_config
from gebr_hdl.core import kind_of
from gebr_hdl.jobs import core_or_job, generated
from gebr_hdl.kinds import JOBS
from gebr_ref import Code, ParameterError
from support import succeeds

SMALL = "stripe -k 2 -r 1 --block-bytes 8"


def cores(job, **settings):
    return core_or_job({"core": job} | settings).cores


@pytest.mark.parametrize("k", [1, 10, 50, 146, 253])
def test_a_stripes_stored_block_is_4096_bytes_on_128_bits(k):
    encoder, decoder = cores("stripe", k=k, r=4).values()
    assert encoder.code == decoder.code and encoder.code.block_bits == 8 * 4096
    assert (encoder.data_width, decoder.data_width, decoder.compact) == (128, 128, True)


@pytest.mark.parametrize(
    ("given", "width", "layout", "compact"),
    [
        ({"block_bytes": 512}, 16, "br", True),
        ({"data_width": 64, "compact": False}, 64, "br", False),
        ({"engines": 2}, 128, "br", False),
        ({"layout": "full"}, 128, "full", True),
        ({"k": 4, "r": 1, "tau": 2}, 128, "punctured", True),
        ({"symbol_bits": 32}, 32, "br", True),
    ],
)
def test_a_cores_options_override_a_stripes(given, width, layout, compact):
    decoder = cores("stripe", **{"k": 50, "r": 4} | given)["decoder"]
    assert (decoder.data_width, decoder.code.layout, decoder.compact) == (width, layout, compact)


@pytest.mark.parametrize(
    ("k", "width", "bits"), [(10, 8, 64), (10, 64, 64), (10, 256, 256), (50, 512, 128)]
)
def test_a_links_symbols_are_as_wide_as_its_bus_if_a_frame_holds_them(k, width, bits):
    for core in cores("link", k=k, r=4, data_width=width).values():
        assert (core.code.symbol_bits, core.max_frame) == (bits, 1452)


def test_the_memory_job_has_tready_only_on_request():
    assert cores("memory")["decoder"] == Core("memory-decoder", no_backpressure=True)
    assert cores("memory", no_backpressure=False)["encoder"] == Core("memory-encoder")


@pytest.mark.parametrize("job", JOBS.values(), ids=list(JOBS))
def test_a_jobs_example_has_no_warning_and_its_cores_match(job):
    words = job.example.replace("--bus-bits", "-bus_bits").split()
    source, sink = cores(
        job.name, **{n[1:]: int(v) for n, v in zip(*[iter(words)] * 2, strict=True)}
    ).values()
    assert sink.kind in kind_of(source).readers and not kind_of(source).mismatches(source, sink)
    assert kind_of(source).cautions(source) == kind_of(sink).cautions(sink) == []


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("stripe -k 10", "-r is required"),
        ("stripe -k 10 -r 4 --arch parallel", "one by one"),
        ("stripe -k 10 -r 4 --mtu 1500", "takes no --mtu"),
        ("stripe -k 50 -r 4 --data-width 256", "--block-bytes 8192 keeps the bus"),
        ("stripe -k 10 -r 4 --data-width 0", "from 8 to"),
        ("link -k 10 -r 4 --timeout 5", "format 1"),
        ("link -k 10 -r 4 --data-width 24", "must be one of"),
        ("memory -k 10", "takes no -k"),
        ("memory --chip-bits 8", "8 check bits"),
        ("memory --name 1a", "1a"),
    ],
)
def test_bad_usage_is_refused_and_nothing_is_written(gebr, tmp_path, line, said):
    status, printed = gebr(f"generate {line} -o out")
    assert status == 2 and said in printed and not list(tmp_path.iterdir()), printed


@pytest.mark.parametrize("job", JOBS.values(), ids=list(JOBS))
def test_plan_takes_each_jobs_example(gebr, job):
    status, printed = gebr(f"plan {job.name} {job.example} --json")
    assert status == 0 and all(json.loads(printed)[role]["luts"] > 100 for role in job.ends)


def test_plan_chooses_a_links_code_from_its_losses(gebr):
    assert gebr("plan link --loss 2% --burst 2")[0] == 0
    assert "give --loss too" in gebr("plan link -k 10 -r 4 --burst 2")[1]


def test_a_price_names_the_option_that_avoids_it(gebr):
    for line, price, option in (
        ("stripe -k 6 -r 2 --block-bytes 1k", "--no-compact", "--no-compact"),
        (SMALL, "no parity of its own", "--layout full"),
        ("memory --bus-bits 16 --data-bits 8 --burst 4", "no tready", "--backpressure"),
    ):
        printed = gebr(f"plan {line}")[1]
        assert price in printed and option in printed
        status, printed = gebr(f"plan {line} {option}")
        assert status == 0 and price not in printed


def test_a_pairs_verilog_is_that_of_its_cores_and_its_command_makes_it_again(gebr, tmp_path):
    assert gebr(f"generate {SMALL} --no-compact --name raid -o a")[0] == 0
    ends = sorted(path.suffix for path in (tmp_path / "a").glob("raid_stripe.*"))
    assert ends == [".c", ".core", ".h", ".md", ".svg"] and len(list(tmp_path.glob("a/*.md"))) == 1
    sheet = (tmp_path / "a" / "raid_stripe.md").read_text()
    own = json.loads((tmp_path / "a" / "raid_decoder.json").read_text())["command"]
    for folder, command in (("b", sheet.partition("    gebr ")[2].splitlines()[0]), ("c", own[5:])):
        assert gebr(command.removesuffix(".") + folder)[0] == 0
        texts = {(tmp_path / one / "raid_decoder.v").read_text() for one in ("a", folder)}
        assert len(texts) == 1


@pytest.mark.parametrize(
    ("first", "second", "is_refused"),
    [
        (SMALL, "stripe -k 3 -r 1 --block-bytes 8", False),
        (SMALL, "encoder -k 2 -r 1", True),
        ("encoder -k 2 -r 1", SMALL, True),
        ("checker -k 2 -r 1 --name gebr_stripe", SMALL, True),
        (SMALL, "checker -k 2 -r 1 --name gebr_stripe", True),
        (SMALL, "memory --bus-bits 16 --data-bits 8 --burst 4", True),
    ],
)
def test_no_datasheet_is_left_to_describe_a_core_that_is_gone(gebr, first, second, is_refused):
    assert gebr(f"generate {first} -o .")[0] == 0
    status, printed = gebr(f"generate {second} -o .")
    assert (status, "--force" in printed) == (is_refused, is_refused), printed


def test_a_file_may_name_jobs_and_they_take_its_defaults(gebr, tmp_path):
    path = tmp_path / "gebr.toml"
    text = '[defaults]\nk = 2\nr = 1\nblock_bytes = 8\narch = "parallel"\n'
    text += '[cores.raid]\ncore = "Stripe"\ncompact = false\n[cores.check]\ncore = "checker"\n'
    path.write_text(text + '[cores.wan]\ncore = "link"\n')
    found = read_config(path)
    assert list(found) == ["raid_encoder", "raid_decoder", "check", "wan_sender", "wan_receiver"]
    assert not found["raid_decoder"].compact and found["raid_encoder"].code.block_bits == 64
    path.write_text(text)
    assert gebr("generate --config gebr.toml")[0] == 0 and (tmp_path / "raid_stripe_tb.v").exists()
    path.write_text(text + '[cores.raid_decoder]\ncore = "decoder"\n')
    with pytest.raises(ParameterError, match="both named raid_decoder"):
        read_config(path)
    assert gebr("generate --config gebr.toml --force")[0] == 2


def test_fusesocs_generator_takes_a_job(gebr, tmp_path):
    settings = {"core": "stripe", "k": 2, "r": 1, "block_bytes": 8, "name": "raid"}
    (tmp_path / "in.yml").write_text(json.dumps({"vlnv": "a:b:c:1", "parameters": settings}))
    assert gebr("fusesoc in.yml")[0] == 0
    assert all(
        f"raid_{end}.v" in (tmp_path / "raid.core").read_text() for end in ("encoder", "decoder")
    )
    succeeds("iverilog", "-o", "both", "raid_encoder.v", "raid_decoder.v", cwd=tmp_path)


def test_the_jobs_defaults_fix_what_is_stored_so_they_never_change():
    assert cores("stripe", k=10, r=4)["encoder"].code == Code(10, 4, symbol_bits=2048, layout="br")
    long = Code(50, 4, p=257, symbol_bits=128, layout="br")
    assert cores("stripe", k=50, r=4)["encoder"].code == long
    assert cores("link", k=10, r=4)["sender"] == Core("sender", Code(10, 4), mtu=1500)
    assert generated(core_or_job({"core": "stripe", "k": 2, "r": 1}), None).stem == "gebr_stripe"


@pytest.mark.slow
def test_sim_prove_and_synth_take_a_job(gebr, tmp_path):
    status, printed = gebr(f"sim {SMALL} --simulator icarus --waves run.vcd")
    assert status == 0 and printed.count("PASS: gebr_") == 2, printed
    assert sorted(path.name for path in tmp_path.iterdir()) == ["run.vcd", "run_encoder.vcd"]
    assert gebr(f"prove {SMALL}")[1].count("PROVED: gebr_") == 2
    reports = json.loads(gebr(f"synth {SMALL} --json")[1])
    assert list(reports) == ["encoder", "decoder"]
    assert (
        0 < reports["encoder"]["luts"] < reports["decoder"]["luts"] and reports["decoder"]["gbps"]
    )
