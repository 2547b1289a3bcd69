import hashlib
import pickle
import random
import stat

import numpy as np
import pytest
from scipy import stats

from svcwm.errors import InputError
from svcwm.watermark.key import Key

SECRET = bytes(range(32))
TEXT = f"svcwm-key 1\n{SECRET.hex()}\n"


def test_streams_are_shake_256_of_the_documented_input():
    expected = hashlib.shake_256(b"svcwm stream v1\0" + SECRET + "λ/v1".encode()).digest(40)
    key = Key(SECRET)
    assert key.stream("λ/v1", 40) == expected
    bits = "".join(f"{byte:08b}" for byte in expected)
    assert key.signs("λ/v1", 21).tolist() == [1 - 2 * int(bit) for bit in bits[:21]]
    assert key.uniforms("λ/v1", 1)[0] == (int.from_bytes(expected[:4], "big") + 0.5) / 2**32


def test_seeded_keys_never_change():
    assert Key.from_seed(7) == Key(hashlib.shake_256(b"svcwm public seed v1\x007").digest(32))
    assert Key.from_seed(7) != Key.from_seed(8)


def test_values_have_their_distributions_and_labels_are_independent():
    key = Key(SECRET)
    assert stats.kstest(key.uniforms("a", 20000), "uniform").pvalue > 0.001
    assert stats.kstest(key.normals("b", (100, 200)).ravel(), "norm").pvalue > 0.001
    assert abs(np.mean(key.signs("c", 40000) * key.signs("d", 40000))) < 0.02


def test_keygen_writes_a_private_file_and_never_replaces_it(cli, tmp_path):
    path = tmp_path / "my.key"
    first = cli("keygen", path).assert_ok()
    saved = path.read_text()
    assert stat.S_IMODE(path.stat().st_mode) == 0o600
    assert saved.split()[-1] not in first.out + first.err
    cli("keygen", path).assert_error("never replaced")
    assert path.read_text() == saved
    cli("keygen", tmp_path / "other.key").assert_ok()
    assert Key.load(path) != Key.load(tmp_path / "other.key")


def test_a_key_is_saved_in_the_documented_form(tmp_path):
    Key(SECRET).save(tmp_path / "k")
    assert (tmp_path / "k").read_text() == TEXT


@pytest.mark.parametrize(
    "data",
    [
        TEXT.encode(),
        TEXT.strip().encode(),
        TEXT.replace("\n", "\r\n").encode("utf-8-sig"),
        TEXT.replace("\n", "\r").encode(),
        TEXT.encode("utf-16"),
        TEXT.encode("utf-16-be"),
        TEXT.encode("utf-32"),
        TEXT.upper().encode(),
        ("\n\n" + TEXT.replace("\n", " \t\n\n")).encode(),
        f"# für später\nsvcwm-key\xa01\n{SECRET.hex(' ', 4)}  # mine\n".encode(),
        f"svcwm-key 1\n{SECRET[:16].hex()}\n{SECRET[16:].hex()}\n\x1a".encode(),
    ],
)
def test_a_key_file_reads_the_same_however_it_was_saved(tmp_path, data):
    (tmp_path / "k").write_bytes(data)
    assert Key.load(tmp_path / "k") == Key(SECRET)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ("\n# nothing\n", "not a key file"),
        (SECRET.hex(), "not a key file"),
        (TEXT.replace("key 1", "key 2"), "version 2"),
        (TEXT[:-3], "damaged"),
        (TEXT.replace("1f", "1g"), "damaged"),
        (TEXT + TEXT, "damaged"),
        (TEXT + " " * 70000, "too large"),
    ],
    ids=lambda value: value[:16],
)
def test_a_bad_key_file_is_refused_without_quoting_it(tmp_path, text, cause):
    (tmp_path / "k").write_text(text)
    with pytest.raises(InputError, match=cause) as refusal:
        Key.load(tmp_path / "k")
    assert SECRET.hex()[:12] not in str(refusal.value)


def test_a_key_hides_its_secret_and_travels_to_workers():
    key = Key(random.Random(1).randbytes(32))
    assert f"{key} {key!r}" == "Key(<secret>) Key(<secret>)"
    assert {pickle.loads(pickle.dumps(key))} == {key}
