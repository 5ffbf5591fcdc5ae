"""The files of a checkpoint, as the docstring of `file_store` describes them."""

import hashlib

import pytest

from asmc_bridge.errors import InputError
from asmc_bridge.execution.checkpoint import Checkpoint
from asmc_bridge.settings import Settings

JOB = b"""{"settings": {"seed": 7, "tolerance": 0.05}, "data": "d", "model": "m", "plugins": {},
"releases": {"asmc-bridge": "0.1.0"}, "written": 0.1,
"command": {"options": {"file": "a.nex", "plugin": []}, "analysis": "a", "places": [".."]}}"""


def store(folder, key, value, version=1):
    checksum = hashlib.sha256(f"{version} {key}\n".encode() + value).hexdigest()
    (folder / f"{key}.ckpt").write_bytes(f"asmc-checkpoint {version} {checksum}\n".encode() + value)


def test_version_1_is_read(tmp_path):
    store(tmp_path, "job", JOB)
    store(tmp_path, "clock", bytes.fromhex("cb4029000000000000"))
    with Checkpoint(tmp_path) as checkpoint:
        assert checkpoint.read_job().settings == Settings(seed=7, tolerance=0.05)
        assert checkpoint.seconds == 12.5


@pytest.mark.parametrize(
    ("value", "version", "words"), [(JOB, 2, "upgrade"), (b"[]", 1, "too damaged")]
)
def test_a_job_that_cannot_be_read_is_explained(tmp_path, value, version, words):
    store(tmp_path, "job", value, version)
    with Checkpoint(tmp_path) as checkpoint, pytest.raises(InputError, match=words):
        checkpoint.read_job()


def test_damage_gives_the_value_before_and_never_displaces_it(tmp_path):
    def save(value):
        checkpoint.put("task-0", value, 1.0)
        checkpoint.save()

    with Checkpoint(tmp_path) as checkpoint:
        save(b"first")
        for value in (b"second", b"third"):
            save(value)
            assert checkpoint.get("task-0") == value
            (tmp_path / "task-0.ckpt").write_bytes(b"\0" * 90)
            assert checkpoint.get("task-0") == b"first"


def test_a_file_under_another_name_is_not_used(tmp_path):
    store(tmp_path, "task-0", b"value")
    (tmp_path / "task-0.ckpt").rename(tmp_path / "task-1.ckpt")
    with Checkpoint(tmp_path) as checkpoint:
        assert checkpoint.get("task-1") is None
