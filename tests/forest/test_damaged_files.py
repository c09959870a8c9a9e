"""A model file that is not as it was written is refused, and a failed save harms nothing."""

import dataclasses
import errno
import hashlib
import io
import json
import os
import signal
import subprocess
import sys
import zipfile

import numpy as np
import pytest
from support import ROOT, grow, simulate, with_holes

import rfsrc as rf
from rfsrc.utils import archive

DATA = with_holes(simulate(80), 0.05)


@pytest.fixture(scope="module")
def fit():
    return grow("surv-CR", DATA, ntree=4, nodesize=3, na_action="na.impute")


@pytest.fixture
def path(fit, tmp_path):
    rf.save(fit, tmp_path / "fit.rfsrc")
    return tmp_path / "fit.rfsrc"


def replace_member(path, name, change):
    """Rewrites one member, and then the checksum, as docs/model-file.md lays them out."""
    with zipfile.ZipFile(path) as zipped:
        members = {member: zipped.read(member) for member in zipped.namelist()}
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as zipped:
        zipped.comment = bytes(64)
        for member, content in (members | {name: change(members[name])}).items():
            zipped.writestr(member, content)
    body = buffer.getvalue()[:-64]
    path.write_bytes(body + hashlib.sha256(body).hexdigest().encode())


def replace_array(path, name, change):
    def rewrite(content):
        np.save(buffer := io.BytesIO(), change(np.load(io.BytesIO(content))))
        return buffer.getvalue()

    replace_member(path, f"{name}.npy", rewrite)


def assert_refused(path, message="is damaged"):
    with pytest.raises(ValueError, match=message):
        rf.load(path)


def test_a_file_packed_again_by_the_documented_layout_opens(fit, path):
    replace_array(path, "trees/nodes", lambda nodes: nodes.astype(nodes.dtype.newbyteorder()))
    assert rf.load(path).predicted.equals(fit.predicted)


def test_the_same_fit_is_always_saved_as_the_same_bytes(fit, path, tmp_path):
    rf.save(fit, tmp_path / "again")
    assert (tmp_path / "again").read_bytes() == path.read_bytes()


def test_a_file_that_is_cut_short_or_has_any_byte_changed_is_refused(path):
    whole = path.read_bytes()
    for at in [*range(0, len(whole), 97), *range(len(whole) - 90, len(whole))]:
        for damaged in (whole[:at], whole[:at] + bytes([whole[at] ^ 0x41]) + whole[at + 1 :]):
            path.write_bytes(damaged)
            assert_refused(path)


def test_a_file_from_a_newer_release_asks_for_an_upgrade(path):
    replace_member(path, "model.json", lambda text: json.dumps(json.loads(text) | {"version": 99}))
    assert_refused(path, "version 99.*Upgrade rfsrc")


@pytest.mark.parametrize("value", [-2, 10**6])
@pytest.mark.parametrize(
    ("name", "field"),
    [
        ("trees/leaf_counts", ...),
        ("trees/subset_counts", ...),
        ("trees/jump_counts", ...),
        ("trees/nodes", "variable"),
        ("trees/nodes", "next"),
        ("trees/jumps", "time"),
        ("trees/jumps", "cause"),
        ("imputed/positions", ...),
        ("rows/x", np.s_[:, 3]),
        ("rows/y", np.s_[:, 1]),
    ],
)
@pytest.mark.parametrize("place", [0, -1])
def test_an_index_out_of_range_is_refused_despite_a_right_checksum(path, name, field, value, place):
    def spoil(array):
        array[field][place] = value
        return array

    replace_array(path, name, spoil)
    assert_refused(path)


@pytest.mark.parametrize("cut", [-1, 1e6, np.nan])
def test_a_factor_split_must_point_at_a_subset(path, cut):
    def spoil(nodes):
        nodes["variable"][0], nodes["cut"][0] = 3, cut
        return nodes

    replace_array(path, "trees/nodes", spoil)
    assert_refused(path, "no subset")


@pytest.mark.parametrize("daughter", [0, 2, 3])
def test_nodes_that_do_not_form_a_tree_are_refused(path, daughter):
    def spoil(nodes):
        nodes["next"][0] = daughter
        return nodes

    replace_array(path, "trees/nodes", spoil)
    assert_refused(path)


def test_any_array_of_another_length_or_type_is_refused(path):
    with path.open("rb") as file:
        stored = archive.read_archive(file)
    for name, array in stored.arrays.items():
        for changed in (array[:0], np.zeros(array.shape, np.complex64)):
            arrays = stored.arrays | {name: changed}
            archive.write_archive(path, dataclasses.replace(stored, arrays=arrays))
            assert_refused(path)


def test_a_pickle_in_place_of_an_array_is_never_unpickled(path, tmp_path):
    class MakesFolder:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "made"),)

    replace_array(path, "trees/values", lambda _: np.array([MakesFolder()]))
    assert_refused(path)
    assert not (tmp_path / "made").exists()


def test_a_transform_outside_the_fixed_set_is_refused(path):
    rf.save(rf.rfsrc("y ~ sqrt(tied)", DATA, 2), path)
    replace_member(path, "model.json", lambda text: text.replace(b'"sqrt"', b'"print"'))
    assert_refused(path, "not in the fixed set")


def test_a_full_disk_leaves_the_earlier_file_and_nothing_else(path, monkeypatch):
    def no_space(*_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    before = path.read_bytes()
    monkeypatch.setattr(os, "fsync", no_space)
    with pytest.raises(OSError, match=r"fit\.rfsrc"):
        rf.save(grow("regr"), path)
    assert [file.read_bytes() for file in path.parent.iterdir()] == [before]


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX limits")
def test_a_process_that_dies_while_saving_leaves_the_earlier_file(path):
    code = f"""if True:
        import resource, signal
        import rfsrc as rf
        fit = rf.add_trees(rf.load({str(path)!r}), 1)
        signal.signal(signal.SIGXFSZ, signal.SIG_DFL)  # writing past the limit ends the process
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))
        rf.save(fit, {str(path)!r})
    """
    before = path.read_bytes()
    died = subprocess.run([sys.executable, "-B", "-c", code], cwd=ROOT, check=False)
    assert died.returncode == -signal.SIGXFSZ
    assert path.read_bytes() == before
