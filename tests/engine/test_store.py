import importlib.metadata
import os
import pickle
import shutil
import time
import zlib
from pathlib import Path

import jax.numpy as jnp
import numpy as np
import pytest
from support import run_python

import kcjax
from kcjax import _sources
from kcjax._engine import compiler, options, programs, store
from kcjax._kernels.contract import Kernel, kernel
from kcjax._numerics import masked

TERMS = np.array([1.0, 2.0, 4.0])


@pytest.fixture
def steps(tmp_path, monkeypatch):
    """An empty cache, and a function that calls as a new process would and says what it took."""
    monkeypatch.setenv("KCJAX_CACHE_DIR", str(tmp_path))
    taken = []
    for name, word in (("_lower", "traced"), ("compile_with", "compiled")):

        def noted(*arguments, step=getattr(programs, name), word=word):  # noqa: B008
            taken.append(word)
            return step(*arguments)

        monkeypatch.setattr(programs, name, noted)

    def call(function=masked.others, *arguments, expected=(6, 5, 3)):
        taken.clear()
        monkeypatch.setattr(compiler, "_programs", {})
        assert list(compiler.call(function, *arguments, TERMS)) == list(expected)
        return taken.copy()

    return call


def files(folder):
    return {path for path in folder.rglob("*") if path.is_file()}


def test_a_second_run_neither_traces_nor_compiles(steps):
    assert steps() == ["traced", "compiled"]
    assert steps() == []


def test_a_bad_cache_costs_only_time(steps, tmp_path, monkeypatch):
    steps()
    shortcut, code = sorted(files(tmp_path), key=lambda path: path.stat().st_size)
    for path, needed in ((shortcut, ["traced"]), (code, ["traced", "compiled"])):
        path.write_bytes(path.read_bytes()[:-9] + bytes(9))
        assert steps() == needed
        assert steps() == []
    # Nobody can create a folder below a file, not even root.
    monkeypatch.setenv("KCJAX_CACHE_DIR", str(code / "cache"))
    assert steps() == ["traced", "compiled"]


def test_a_stored_program_that_fails_is_compiled_afresh_and_replaced(steps, tmp_path):
    steps(jnp.add, TERMS, expected=2 * TERMS)  # It loads well, and wants two arguments.
    [other] = files(tmp_path)
    steps()
    code = max(files(tmp_path) - {other}, key=lambda path: path.stat().st_size)
    code.write_bytes(other.read_bytes())
    assert steps() == ["traced", "compiled"]
    assert steps() == []


def test_python_keeps_kernels_unless_told_not_to(steps, tmp_path, monkeypatch):
    monkeypatch.setattr(store.platformdirs, "user_cache_dir", lambda *_, **__: str(tmp_path))
    monkeypatch.setenv("KCJAX_CACHE_DIR", "")
    steps()
    assert not files(tmp_path)
    monkeypatch.delenv("KCJAX_CACHE_DIR")
    steps()
    assert steps() == []


def test_a_new_jaxopt_is_traced_again(steps, monkeypatch):
    steps()
    version = importlib.metadata.version
    monkeypatch.setattr(
        importlib.metadata, "version", lambda name: "99" if name == "jaxopt" else version(name)
    )
    monkeypatch.setattr(programs, "_libraries", programs._libraries.__wrapped__)
    assert steps() == ["traced"]


def test_a_users_kernel_is_never_taken_for_its_earlier_self(steps, monkeypatch):
    def apply(own, terms):
        return own.fit(terms)

    # Only the kernel's class shows that this call is not all the package's.
    apply.__module__, apply.__qualname__ = masked.__name__, "apply"
    for factor, needed in ((2, 2), (3, 2), (2, 1)):
        body = {"fit": lambda _, terms, factor=factor: factor * terms, "__module__": "__main__"}
        own = kernel(type("Own", (Kernel,), body))()
        assert len(steps(apply, own, expected=factor * TERMS)) == needed


def test_programs_that_read_different_arguments_are_told_apart(steps):
    steps(lambda first, _: -first, 2 * TERMS, expected=-2 * TERMS)
    steps(lambda _, second: -second, 2 * TERMS, expected=-TERMS)


def test_an_update_while_python_runs_leaves_nothing_stale(tmp_path):
    shutil.copytree(Path(kcjax.__file__).parent, tmp_path / "kcjax")
    script = """
import pathlib, sys
from kcjax._numerics import masked
source = pathlib.Path(masked.__file__)
if sys.argv[1:]:
    source.write_text(source.read_text() + "def safe_sqrt(number): return -number")
from kcjax._engine.compiler import call
print(call(masked.safe_sqrt, 4.0))
"""
    where = {"KCJAX_CACHE_DIR": str(tmp_path / "cache"), "PYTHONPATH": str(tmp_path)}
    found = [
        run_python("-c", script, *words, env=os.environ | where, cwd=tmp_path)
        for words in (["update"], [])
    ]
    assert list(map(float, found)) == [2, -4]


def test_an_edit_changes_the_key_only_of_what_imports_it(monkeypatch):
    names = [f"kcjax._kernels.{name}" for name in ("likelihood", "moments")]
    before = [_sources.digest([name]) for name in names]
    path, stamp, source = _sources._modules["kcjax._numerics.scan"]
    monkeypatch.setitem(_sources._modules, "kcjax._numerics.scan", (path, stamp, source + b"#"))
    assert [_sources.digest([name]) in before for name in names] == [False, True]


def test_only_our_own_unused_files_are_removed(steps, tmp_path):
    def write(name, content, days=100):
        (path := tmp_path / name).parent.mkdir(exist_ok=True)
        path.write_bytes(content)
        os.utime(path, (time.time() - days * 86_400,) * 2)
        return path

    ours, name = store._MARK + b"code", "0" * 32
    released = zlib.compress(pickle.dumps(["jax._src.interpreters", "kcjax._kernels.tasks"]))
    write(f"{'a' * 16}/{name}", ours)
    write(f"{'b' * 16}/{name}", released)
    gone = write(f"{'c' * 16}/{name}", ours)
    kept = {
        write(f"{'c' * 16}/{'1' * 32}", b"a thesis"),
        write(f"{'c' * 16}/{'2' * 32}", zlib.compress(pickle.dumps("another program's"))),
        write(f"{'c' * 16}/copy.bin", ours),
        write(f"{'d' * 16}/{name}", ours, days=30),
        write(f"backup/{name}", ours),
    }
    (tmp_path / ("e" * 16)).mkdir()
    if os.name == "posix":
        (tmp_path / ("f" * 16)).symlink_to(tmp_path / "backup")
    steps()
    assert kept <= files(tmp_path)
    assert not gone.exists()
    assert [(tmp_path / (letter * 16)).exists() for letter in "abe"] == [False, False, True]


def test_use_keeps_a_file_from_ageing(steps, tmp_path):
    steps()
    for path in files(tmp_path):
        os.utime(path, (0, 0))
    steps()
    store._sweep.__wrapped__(tmp_path)
    assert steps() == []


def test_only_a_rejected_option_is_dropped():
    lowered, tried = programs._lower(jnp.negative, (TERMS,))[0], []

    class Watched:
        def compile(self, compiler_options):
            tried.append(compiler_options)
            return lowered.compile(compiler_options)

    known = {"xla_backend_optimization_level": 0}
    program = options.compile_with(Watched(), known | {"xla_no_such_option": True})
    assert tried[-1] == known
    assert list(program(TERMS)[0]) == [-1, -2, -4]
