"""The hook code, compiled against a caller of our own."""

import io
import os
import subprocess

import numpy as np
import pytest

from svcwm import kernels
from svcwm.codec.backend import MacroblockKind
from svcwm.codec.plan import Plan
from svcwm.jsvm import levels_file, plan_file, report_file

SHAPE = (4, 8, 4, 4)  # Two macroblocks side by side.
PICTURE = "picture 0 0 32 16 1 -\n"


def words(array):
    return " ".join(map(str, np.ravel(array)))


def code_macroblock(x, hosts, candidate=0, inter_layer=0):
    return "".join(
        f"block {candidate} {block} {inter_layer} {words(hosts[block // 4, 4 * x + block % 4])}\n"
        for block in range(16)
    )


@pytest.fixture
def encode(hook, tmp_path):
    """Codes one picture under a plan. Gives the caller's lines of numbers, and the amounts applied."""

    def run(plan, script, picture=PICTURE):
        (tmp_path / "plan").write_text(plan_file.HEADER + plan_file.picture_record(0, 0, 32, 16, plan))
        result = hook(f"{picture}{script} end finish", plan=tmp_path / "plan", report=tmp_path / "report")
        assert (result.returncode, result.stderr) == (0, "")
        with (tmp_path / "report").open() as report:
            assert report.readline() == report_file.HEADER + "\n"
            applied = report_file.read_applied(report, report_file.read_announcement(report))
        return [[int(word) for word in line.split()] for line in result.stdout.splitlines()], applied

    return run


@pytest.mark.parametrize("seed", range(3))
def test_levels_are_marked_as_the_embedding_kernel_marks_them(encode, seed):
    rng = np.random.default_rng(seed)
    hosts, amounts = rng.integers(-3, 4, (2, *SHAPE), np.int16)
    thresholds = rng.integers(0, 4, SHAPE, np.uint8)
    script = "".join(f"macroblock {x} 0 {code_macroblock(x, hosts)} store 0 1\n" for x in range(2))
    lines, applied = encode(Plan(amounts, thresholds), script)
    marked = np.array(lines)[:, :16].reshape(2, 4, 4, 4, 4).swapaxes(0, 1).reshape(SHAPE)
    expected_levels, expected_applied = kernels.embed(hosts, amounts, thresholds)
    assert np.array_equal(marked, expected_levels)
    assert np.array_equal(applied, expected_applied)


@pytest.mark.parametrize(
    ("ending", "count"),
    [("store 0 1", 256), ("store 1 1", 0), ("store 0 0", 0), ("candidate 0 store 0 1", 0), ("store 2 1", 0)],
)
def test_only_the_stored_candidate_counts(encode, ending, count):
    ones = np.ones(SHAPE, np.int16)
    script = f"macroblock 1 0 {code_macroblock(1, ones, 0)} {code_macroblock(1, 0 * ones, 1)} {ending}"
    _, applied = encode(Plan(ones, ones.astype(np.uint8)), script)
    assert (applied[:, :4].sum(), applied[:, 4:].sum()) == (0, count)


def test_a_block_whose_amounts_could_overflow_the_transform_takes_none(encode):
    amounts = np.zeros(SHAPE, np.int16)
    # At QP 25 a level of (0, 1) is scaled by 14 << 4, and the limit is 12288.
    amounts[0, :2, 0, 1] = 54, -55
    _, applied = encode(Plan(amounts), f"macroblock 0 0 {code_macroblock(0, 0 * amounts)} store 0 1")
    assert list(applied[0, :2, 0, 1]) == [54, 0]


@pytest.mark.parametrize("inter_layer", [0, 1])
def test_only_inter_layer(encode, inter_layer):
    ones = np.ones(SHAPE, np.int16)
    script = f"macroblock 0 0 {code_macroblock(0, ones, 0, inter_layer)} store 0 1"
    lines, applied = encode(Plan(ones, only_inter_layer=True), script)
    assert lines[0] == [1 + inter_layer] * 16 + [inter_layer]
    assert applied.sum() == 256 * inter_layer


@pytest.mark.parametrize(
    ("threshold", "flags", "intra", "marked", "unmarked"),
    [
        (0, {}, 1, [1, 0, 1, 1, 1], [0, 0, 0, 0, 0]),
        (1, {"allow_intra16": True}, 1, [0, 0, 1, 0, 0], [0, 0, 0, 0, 0]),
        (0, {"force_inter_layer": True}, 1, [1, 1, 1, 1, 1], [0, 1, 0, 0, 0]),
        (0, {"force_inter_layer": True, "only_inter_layer": True}, 0, [1, 0, 1, 0, 1], [0, 0, 0, 0, 0]),
    ],
)
def test_modes_that_would_lose_the_mark_are_banned(encode, threshold, flags, intra, marked, unmarked):
    """The bans are of Intra16x16, own intra prediction, other than 4x4 levels, and two kinds of skip."""
    amounts = np.zeros(SHAPE, np.int16)
    amounts[3, 3, 3, 3] = 1
    plan = Plan(amounts, np.full(SHAPE, threshold, np.uint8), **flags)
    lines, _ = encode(plan, "macroblock 0 0 bans macroblock 1 0 bans", f"picture 0 0 32 16 {intra} -\n")
    assert lines == [marked, unmarked]


def test_intra16_can_be_banned_in_a_whole_picture(hook, tmp_path):
    (tmp_path / "plan").write_text("svcwm-plan 1\npicture 0 0 32 16 never-intra16\nend\n")
    assert hook(f"{PICTURE} macroblock 0 0 bans", plan=tmp_path / "plan").stdout == "1 0 0 0 0\n"


def test_the_signal_is_added_with_clipping(encode):
    signal = np.random.default_rng(0).integers(-400, 400, (16, 32), np.int16)
    signal[3] = 0
    [luma], _ = encode(Plan(signal=signal), "signal 40 16")
    assert np.array_equal(np.reshape(luma, (16, 40)), np.clip(128 + np.pad(signal, ((0, 0), (0, 8))), 0, 255))


def test_without_files_the_hook_does_nothing(hook, tmp_path):
    result = hook(
        f"{PICTURE} macroblock 0 0 bans block 0 0 0 {words(range(-8, 8))} store 0 1 end finish", tmp_path
    )
    assert result.stdout.splitlines() == ["0 0 0 0 0", words(range(-8, 8)) + " 0"]
    assert (result.returncode, list(tmp_path.iterdir())) == (0, [])


def test_version_1_of_the_report(hook, tmp_path, request):
    script = (
        f"{PICTURE} end picture 1 0 32 16 0 - macroblock 0 0 block 0 0 0 {'0 ' * 16} store 0 1 end finish"
    )
    result = hook(script, plan=request.path.parent / "data/plan-v1.txt", report=tmp_path / "report")
    assert (tmp_path / "report").read_text() == (
        "svcwm-report 1\npicture 0 0 32 16 25 0 1\nend\npicture 1 0 32 16 25 0 0\namount 0 0 0 1 1\nend\n"
    )
    assert result.stderr == "svcwm: warning: planned pictures that were never coded: 1\n"


def test_a_plan_may_come_through_a_pipe_after_its_picture_is_announced(hook):
    (their_plans, plans), (report, their_report) = os.pipe(), os.pipe()
    files = {"SVCWM_JSVM_PLAN": f"/dev/fd/{their_plans}", "SVCWM_JSVM_REPORT": f"/dev/fd/{their_report}"}
    process = subprocess.Popen(
        hook.program, stdin=subprocess.PIPE, env=files, pass_fds=(their_plans, their_report)
    )
    os.close(their_plans)
    os.close(their_report)
    process.stdin.write(b"picture 0 0 32 16 1 - end picture 0 1 32 16 1 - end finish")
    process.stdin.close()
    with open(plans, "w") as plans, open(report) as report:
        report.readline()
        plans.write(plan_file.HEADER)
        for layer in range(2):
            picture = report_file.read_announcement(report)
            print(plan_file.picture_record(*picture[:4], None), end="", file=plans, flush=True)
            assert (picture.layer, report_file.read_applied(report, picture).any()) == (layer, False)
    assert process.wait(10) == 0


@pytest.mark.parametrize(
    ("text", "script", "message"),
    [
        (None, PICTURE, "SVCWM_JSVM_PLAN: cannot open"),
        ("svcwm-plan 2\n", PICTURE, "line 1: version 2 needs a newer svcwm"),
        ("svcwm-plan 1\npicture 0 0 16 16\nend\n", PICTURE, "is coded at 32x16, and its plan is for 16x16"),
        (
            "svcwm-plan 1\npicture 0 0 32 16\nend\n",
            "picture 0 0 32 16 1 SliceSkip",
            "do not work with SliceSkip",
        ),
        (
            "svcwm-plan 1\npicture 0 0 32 16\nend\nrubbish\n",
            f"{PICTURE} end finish",
            "line 4: expected 'picture'",
        ),
    ],
)
def test_a_plan_that_cannot_be_applied_ends_the_program(hook, tmp_path, text, script, message):
    if text:
        (tmp_path / "plan").write_text(text)
    result = hook(script, plan=tmp_path / "plan")
    assert result.returncode == 2
    assert message in result.stderr


@pytest.mark.parametrize("kind", MacroblockKind)
@pytest.mark.parametrize("transform8x8", [0, 1])
def test_dumped_levels_are_read_back(hook, tmp_path, kind, transform8x8):
    blocks = np.random.default_rng(0).integers(-2, 3, (4, 4, 4, 4))
    hook(
        f"decode 0 1 2 32 16 dump 1 0 {kind:d} 30 {transform8x8} {words(blocks)}", levels=tmp_path / "levels"
    )
    with (tmp_path / "levels").open("rb") as dump:
        [[offset]] = levels_file.access_unit_offsets(dump)
        levels = levels_file.read_levels(dump, offset)
    blocks *= kind != MacroblockKind.PCM and not transform8x8
    blocks[..., 0, 0] *= kind != MacroblockKind.INTRA_16X16
    assert (levels.layer, levels.quality, levels.qp[0, 1], levels.kinds[0, 1]) == (1, 2, 30, kind)
    assert np.array_equal(levels.blocks, np.pad(blocks, ((0, 0), (4, 0), (0, 0), (0, 0))))


def test_version_1_of_the_level_dump():
    dump = io.BytesIO(
        b"svcwm-levels 1\npicture 0 0 0 16 16\nmb 0 0 0 19 1 -3 254 2\npicture 0 1 0 16 16\nmb 0 0 4 19\n"
        b"picture 1 0 0 16 16\nmb 0 0 5 25\n"
    )
    units = levels_file.access_unit_offsets(dump)
    blocks = levels_file.read_levels(dump, units[0][0]).blocks
    assert [len(unit) for unit in units] == [2, 1]
    assert (blocks[0, 0, 0, 1], blocks[3, 3, 3, 2], np.count_nonzero(blocks)) == (-3, 2, 2)
