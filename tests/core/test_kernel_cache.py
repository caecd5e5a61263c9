"""Whatever state numba's cache is in, a kernel gives the right answer."""

import ast
import errno
import importlib.util
import math
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import pytest
from numba.core import caching

import mcvalidate
from mcvalidate.core import kernel_cache, version
from tests.command import mcvalidate as run_command

PACKAGE = Path(mcvalidate.__file__).parent
SOURCE = """
import numba
from mcvalidate.core.jit import callback, helper, kernel, popcount, u64

@helper
def ones(x):
    return popcount(u64(x))

@kernel
def plus(x):
    return ones(x) + u64({added})

def body(x):
    return ones(x)

def called_back():
    return callback(body, numba.uint64, numba.uint64)
"""


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Imports the module afresh, as another process would."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(version, "IMPORTED_AT", math.inf)
    path = tmp_path / "cached_kernels.py"

    def load(added=100):
        if not path.exists() or path.read_text() != SOURCE.format(added=added):
            path.write_text(SOURCE.format(added=added))
        spec = importlib.util.spec_from_file_location(path.stem, path)
        module = importlib.util.module_from_spec(spec)
        monkeypatch.setitem(sys.modules, path.stem, module)
        spec.loader.exec_module(module)
        return module

    return load


def was_cached(module, added=100):
    assert module.plus(7) == 3 + added
    return bool(module.plus.stats.cache_hits)


def flipped(data):
    return data[:1500] + bytes(byte ^ 0x55 for byte in data[1500:1600]) + data[1600:]


def full_disk(*_):
    raise OSError(errno.ENOSPC, "No space left on device")


@pytest.mark.parametrize(
    ("pattern", "damage"),
    [
        ("*.nbi", lambda data: b""),
        ("*.nbi", lambda data: data[:-20]),
        ("*.nbc", lambda data: b""),
        ("*.nbc", lambda data: data[: len(data) // 2]),
        ("*.nbc", flipped),
    ],
)
def test_a_damaged_file_is_a_miss_and_is_mended(load, tmp_path, pattern, damage):
    assert not was_cached(load())
    (path,) = tmp_path.rglob(pattern)
    path.write_bytes(damage(path.read_bytes()))
    assert [was_cached(load()), was_cached(load())] == [False, True]


def test_a_write_that_failed_does_not_bring_back_the_code_of_an_older_version(load, monkeypatch):
    assert not was_cached(load(100))
    monkeypatch.setattr(caching.IndexDataCacheFile, "_save_data", full_disk)
    assert [was_cached(load(2000), 2000), was_cached(load(2000), 2000)] == [False, False]


def test_a_write_that_failed_does_not_bring_back_the_code_for_other_arguments(load, tmp_path, monkeypatch):
    assert load().plus(7.0) == 103
    next(tmp_path.rglob("*.nbi")).unlink()
    monkeypatch.setattr(caching.IndexDataCacheFile, "_save_data", full_disk)
    assert [was_cached(load()), was_cached(load())] == [False, False]


def test_old_generations_and_modules_that_are_gone_are_removed(load, tmp_path):
    assert not was_cached(load(100))
    folder = next(tmp_path.rglob("*.nbi")).parent
    (tmp_path / "neighbour.py").touch()
    for name in "neighbour.f-1.py311.nbi", "gone.f-1.py311.nbi", "cached_kernels.plus-3.py311.1.nbc":
        (folder / name).touch()
    assert [was_cached(load(2000), 2000), was_cached(load(2000), 2000)] == [False, True]
    left = sorted((path.name.partition(".")[0], path.suffix) for path in folder.iterdir())
    assert left == [("cached_kernels", ".nbc"), ("cached_kernels", ".nbi"), ("neighbour", ".nbi")]


@pytest.fixture
def copy(tmp_path):
    """A copy of the package, with a kernel whose constant is two imports away."""
    package = shutil.copytree(PACKAGE, tmp_path / "mcvalidate", ignore=shutil.ignore_patterns("__pycache__"))
    (package / "constants.py").write_text("STEP = 1")
    (package / "unrelated.py").write_text("")
    (package / "helpers.py").write_text("from mcvalidate.constants import STEP\nTWICE = 2 * STEP")
    (package / "kernels.py").write_text(
        "from mcvalidate.core.jit import kernel\n"
        "from mcvalidate.helpers import TWICE\n"
        "@kernel\n"
        "def twice():\n"
        "    return TWICE\n"
    )
    return package


def value_and_hits(package, before=""):
    code = f"{before}\nfrom mcvalidate.kernels import twice\nprint(twice(), len(twice.stats.cache_hits))"
    environment = os.environ | {"NUMBA_CACHE_DIR": str(package.parent / "cache")}
    printed = subprocess.check_output([sys.executable, "-Bc", code], cwd=package.parent, env=environment)
    return tuple(map(int, printed.split()))


def test_a_constant_in_another_file_is_followed_and_an_unrelated_file_is_not(copy):
    assert value_and_hits(copy) == (2, 0)
    (copy / "unrelated.py").write_text("STEP = 3")
    assert value_and_hits(copy) == (2, 1)
    (copy / "constants.py").write_text("STEP = 4")
    assert value_and_hits(copy) == (8, 0)


def test_a_process_that_outlives_an_upgrade_does_not_save_old_code_as_new(copy):
    upgrade = (
        "import mcvalidate.helpers, numba, pathlib\n"
        "pathlib.Path('mcvalidate/constants.py').write_text('STEP = 4')"
    )
    assert [value_and_hits(copy, upgrade), value_and_hits(copy)] == [(2, 0), (8, 0)]


def test_every_import_within_the_package_is_seen():
    for path in PACKAGE.rglob("*.py"):
        names = set()
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                names |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                assert not node.level, f"{path} has a relative import"
                names |= {node.module, *(f"{node.module}.{alias.name}" for alias in node.names)}
        files = {kernel_cache._file_of(name) for name in names if name.partition(".")[0] == "mcvalidate"}
        assert files - {None} <= set(kernel_cache._read(str(path))[1]), path


def test_the_private_parts_of_numba_still_work_as_they_are_used(load, tmp_path, monkeypatch):
    """The package survives a change in them by compiling on every run, which only this would show."""
    from numba.core.ccallback import CFunc
    from numba.core.compiler_lock import global_compiler_lock  # noqa: F401

    module = load()
    assert isinstance(kernel_cache.KernelCache(module.body), caching.FunctionCache)
    assert not was_cached(module) and isinstance(module.called_back(), CFunc)
    names = [re.sub(r"\.[0-9a-f]{16}\.|-.*", " ", path.name).split() for path in tmp_path.rglob("*.nbi")]
    assert sorted(names) == [["cached_kernels", "body"], ["cached_kernels", "plus"]]
    monkeypatch.setattr(caching.FunctionCache, "load_overload", full_disk)  # leaves only the quick way
    assert was_cached(load()) and load().called_back().cache_hits == 1


def test_a_cache_folder_that_is_a_file_is_passed_over(load, tmp_path):
    (tmp_path / "cache").write_text("mine")
    assert [was_cached(load()), was_cached(load())] == [False, True]
    assert (tmp_path / "cache").read_text() == "mine"


def test_with_no_folder_at_all_nothing_is_cached(load, tmp_path, monkeypatch):
    for name in "cache", "__pycache__", "home":
        (tmp_path / name).write_text("")
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    monkeypatch.delenv("XDG_CACHE_HOME", raising=False)
    assert not was_cached(load())
    assert load().called_back().ctypes(7) == 3


def test_a_callback_has_the_same_cache(load, tmp_path, monkeypatch):
    assert [load().called_back().cache_hits for _ in range(2)] == [0, 1]
    (index,) = tmp_path.rglob("*.nbi")
    index.write_bytes(b"")
    monkeypatch.setattr(caching.IndexDataCacheFile, "_save_index", full_disk)
    assert load().called_back().ctypes(7) == 3


def test_code_with_bounds_checks_is_kept_apart(load, monkeypatch):
    monkeypatch.delenv("NUMBA_BOUNDSCHECK", raising=False)
    assert not was_cached(load())
    with monkeypatch.context() as patch:
        patch.setenv("NUMBA_BOUNDSCHECK", "1")
        assert not was_cached(load())
    numba.config.reload_config()


def test_it_falls_back_on_plain_loading_if_the_quick_way_is_gone(load, monkeypatch):
    monkeypatch.setattr(kernel_cache, "rtsys", object())
    assert [was_cached(load()), was_cached(load())] == [False, True]


def test_it_does_without_a_cache_if_numbas_has_moved(load, monkeypatch):
    monkeypatch.delattr(caching, "FunctionCache")
    monkeypatch.delitem(sys.modules, kernel_cache.__name__)
    assert not was_cached(load())
    assert load().called_back().ctypes(7) == 3


def test_kernels_compile_with_the_jit_disabled_and_the_users_code_does_not(tmp_path):
    (tmp_path / "covered.py").write_text(
        "import inspect, numba, numpy\n"
        "source = numpy.random.PCG64(1)\n"
        "def words(n):\n"
        "    assert inspect.isfunction(numba.njit(lambda: 0))\n"
        "    return source.random_raw(n)\n"
    )
    (tmp_path / "one.toml").write_text('max_bytes = "1M"\nchecks = [{name = "bit-runs"}]')
    environment = {
        "NUMBA_DISABLE_JIT": "1",
        "NUMBA_CPU_NAME": "generic",
        "NUMBA_CACHE_DIR": str(tmp_path),
        "PYTHONPATH": f"{tmp_path}:{PACKAGE.parent}",
    }
    done = run_command("certify", "covered:words", "--battery", tmp_path / "one.toml", **environment)
    assert done.returncode == 0, done.stderr
    assert b"compiling" in done.stderr


def test_only_one_module_asks_numba_to_compile():
    direct = re.compile(r"numba\.(n?jit|cfunc|vectorize|guvectorize)\b|from numba import|cache=True")
    assert [path.name for path in PACKAGE.rglob("*.py") if direct.search(path.read_text())] == ["jit.py"]
