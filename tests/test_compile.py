"""Stored machine code is never stale, and never a cause of failure."""

import importlib
import os
import pkgutil
import subprocess
import sys

import numpy as np
import pytest
from numba.extending import is_jitted

import rwmlib
from rwmlib._compile import (
    as_subroutine,
    compiled,
    fingerprint,
    on_first_compilation,
    subroutine,
)

HEAD = "from rwmlib._compile import compiled\n"
REPORT = """
from inner import inner
print(inner(), len(inner.stats.cache_hits))
"""
posix = pytest.mark.skipif(os.name != "posix", reason="It needs POSIX limits.")


class Project:
    """A folder of modules with compiled functions, run by fresh processes."""

    def __init__(self, folder):
        self.folder = folder

    def write(self, name, source):
        (self.folder / f"{name}.py").write_text(HEAD + source, "utf-8")

    def returns(self, value):
        self.write("inner", f"@compiled\ndef inner(): return {value}")

    def start(self, script=REPORT, **settings):
        settings = {"NUMBA_CACHE_DIR": str(self.folder / "code")} | settings
        return subprocess.Popen(
            [sys.executable, "-B", "-c", script],
            cwd=self.folder,
            env=os.environ | settings,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )

    def run(self, script=REPORT, **settings):
        """Return all that is printed: by default, the value and the cache's hits."""
        return self.start(script, **settings).communicate()[0].strip()

    def files(self):
        return [path for path in self.folder.glob("code/**/*") if path.is_file()]


@pytest.fixture
def project(tmp_path):
    return Project(tmp_path)


@pytest.mark.slow
def test_stored_code_follows_callees_and_constants_in_other_files(project):
    project.write("inner", "from a import a\n@compiled\ndef inner(): return a()")
    project.write("a", "import b\n@compiled\ndef a(): return b.b()")
    project.write("b", "from c import C\n@compiled\ndef b(): return C")
    project.write("c", "C = 1")
    assert project.run() == "1 0"
    assert project.run() == "1 1"
    project.write("c", "C = 2")
    assert project.run() == "2 0"
    project.write("b", "from c import C\n@compiled\ndef b(): return -C")
    assert project.run() == "-2 0"
    project.write("b", "from c import C\n\n\n@compiled\ndef b(): return -C  # Remark.")
    assert project.run() == "-2 1"
    assert len(project.files()) == 3  # Old code does not pile up.


@pytest.mark.slow
def test_stored_code_follows_subroutines_and_their_constants(project):
    head = "from rwmlib._compile import subroutine\nfrom c import C\n@subroutine\n"
    project.write("inner", "from a import a\n@compiled\ndef inner(): return a()")
    project.write("a", head + "def a(): return C")
    project.write("c", "C = 1")
    assert project.run() == "1 0"
    assert project.run() == "1 1"
    project.write("c", "C = 2")
    assert project.run() == "2 0"
    project.write("a", head + "def a(): return -C")
    assert project.run() == "-2 0"
    assert len(project.files()) == 1


@pytest.mark.slow
@posix
def test_a_full_disk_leaves_no_stale_code(project):
    project.returns(1)
    assert project.run() == "1 0"
    project.returns(2)
    limit = "import resource as r; r.setrlimit(r.RLIMIT_FSIZE, (2048, 2048))"
    assert project.run(limit + REPORT) == "2 0"
    assert len(project.files()) == 1
    assert project.run() == "2 0"
    assert project.run() == "2 1"


@pytest.mark.slow
@posix
def test_a_kill_in_the_middle_of_a_write_leaves_no_stale_code(project):
    project.returns(1)
    assert project.run() == "1 0"
    project.returns(2)
    die_at_limit = """
import inner, resource, signal
signal.signal(signal.SIGXFSZ, signal.SIG_DFL)
resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
resource.setrlimit(resource.RLIMIT_FSIZE, (2048, 2048))"""
    killed = project.start(die_at_limit + REPORT)
    assert killed.communicate()[0] == "" and killed.returncode < 0
    assert 2048 in [path.stat().st_size for path in project.files()]
    assert project.run() == "2 0"
    assert project.run() == "2 1"


@pytest.mark.slow
def test_a_damaged_file_is_replaced(project):
    project.returns(0x1234_5678)
    assert project.run() == "305419896 0"
    (path,) = project.files()
    whole = path.read_bytes()
    # The last still unpickles and runs, and would give another answer.
    other_answer = whole.replace(b"\x78\x56\x34\x12", b"\x79\x56\x34\x12")
    for damaged in [b"", whole[: len(whole) // 2], bytes(len(whole)), other_answer]:
        path.write_bytes(damaged if damaged != whole else whole[:-1])
        assert project.run() == "305419896 0"
    assert project.run() == "305419896 1"


@pytest.mark.slow
def test_first_runs_at_once_keep_each_signature_apart(project):
    project.write("inner", "@compiled\ndef inner(x): return x + x")
    script = """
import os, pathlib, time
from inner import inner
pathlib.Path(f"ready-{{os.getpid()}}").touch()
while len(list(pathlib.Path().glob("ready-*"))) < 3: time.sleep(0.001)
print([inner(x) for x in {}], len(inner.stats.cache_hits))"""
    orders = [[1, 0.5, 2j], [0.5, 2j, 1], [1, 0.5, 2j]]
    processes = [project.start(script.format(order)) for order in orders]
    for order, process in zip(orders, processes, strict=True):
        assert process.communicate()[0].startswith(str([2 * x for x in order]))
    assert project.run(script.format(orders[0])) == "[2, 1.0, 4j] 3"


@pytest.mark.slow
def test_an_edit_between_import_and_compilation_is_not_misfiled(project):
    project.returns(1)
    edit = """
import inner, pathlib
source = pathlib.Path("inner.py")
source.write_text(source.read_text().replace("1", "2"))"""
    assert project.run(edit + REPORT) == "1 0"
    assert project.run() == "2 0"


@pytest.mark.slow
def test_the_order_of_an_arguments_fields_counts(project):
    script = "from inner import *; print(inner(Pair(a=1, b=2)))"
    for fields in ["a b", "b a"]:
        pair = f"import collections\nPair = collections.namedtuple('Pair', '{fields}')"
        project.write("inner", pair + "\n@compiled\ndef inner(pair): return pair.a")
        assert project.run(script) == "1"


@pytest.mark.slow
def test_other_processors_versions_and_settings_get_their_own_code(project):
    project.returns(1)
    assert project.run() == "1 0"
    assert project.run(NUMBA_CPU_NAME="generic") == "1 0"
    assert project.run(NUMBA_BOUNDSCHECK="1") == "1 0"
    assert project.run("import numba; numba.__version__ += '+1'" + REPORT) == "1 0"
    assert project.run() == "1 1"


def define(source, **names):
    exec(source, names := {"__name__": "trial", "compiled": compiled} | names)
    return names["f"]


@pytest.mark.parametrize(
    ("source", "one", "other"),
    [
        ("def f(): return X", 1, 1.0),
        ("def f(): return X", 0.0, -0.0),
        ("def f(): return X", (1, (2, 3)), (1, (2, 4))),
        ("def f(): return X[5000]", np.zeros(10_000), np.eye(1, 10_000, 5000)[0]),
        ("def f(): return X(1.0)", np.sin, np.cos),
        ("def f(): return [X for _ in range(2)]", 1, 2),
        ("def f(x=X): return x", 1, 2),
        ("f = (lambda x: lambda: x)(X)", 1, 2),
    ],
)
def test_the_fingerprint_sees_what_a_function_uses(source, one, other):
    first, same, changed = (
        fingerprint(compiled(define(source, X=x))) for x in (one, one, other)
    )
    assert first == same != changed


def test_the_fingerprint_sees_options():
    function = define("def f(x): return 1 / x")
    options = [{}, {"error_model": "python"}, {"fastmath": {"contract"}}]
    assert len({fingerprint(compiled(**each)(function)) for each in options}) == 3


def test_the_fingerprint_sees_a_subroutines_options():
    def caller(**options):
        callee = subroutine(**options)(define("def f(x): return 1 / x"))
        return compiled(define("def f(x): return X(x)", X=callee))

    assert fingerprint(caller()) == fingerprint(caller())
    assert fingerprint(caller()) != fingerprint(caller(fastmath={"contract"}))
    assert caller()(0.0) == np.inf


def test_a_subroutine_runs_and_raises_in_every_caller():
    source = "def f(n):\n if n < 0: raise ValueError('negative')\n return np.ones(n)"
    inner = subroutine(define(source, np=np))
    middle = subroutine(define("def f(n): return X(n).sum()", X=inner))
    for factor in 1, 2:
        caller = compiled(define("def f(n): return K * X(n)", X=middle, K=factor))
        assert caller(3) == 3 * factor
        with pytest.raises(ValueError, match="negative"):
            caller(-1)


def test_a_compiled_function_can_also_serve_as_a_subroutine():
    callee = compiled(fastmath={"contract"})(define("def f(x): return x * x - 1"))
    caller = compiled(define("def f(x): return X(x)", X=as_subroutine(callee)))
    x = 1 + 2.0**-30  # A fused multiply-add keeps a bit that rounding would lose.
    value = caller(x)
    assert not callee.signatures and value == callee(x)


def test_only_the_first_compilation_in_the_block_is_announced():
    calls, function = [], compiled(define("def f(x): return x"))
    function(1)
    with on_first_compilation(lambda: calls.append("called")):
        function(2)
        assert not calls
        function(0.5), function(1j)
    with on_first_compilation(lambda: calls.append("too late")):
        pass
    function(True)
    assert calls == ["called"]


def test_there_is_no_fingerprint_where_it_could_mislead():
    with pytest.raises(TypeError, match="no way to tell"):
        fingerprint(compiled(define("def f(): return X()", X=lambda: 1)))
    function = compiled(define("def f(): return X", X=1))
    fingerprint(function)
    function.py_func.__globals__["X"] = 2
    with pytest.raises(TypeError, match="has been changed"):
        fingerprint(function)


def test_all_of_the_librarys_compiled_code_can_be_kept():
    modules = [
        importlib.import_module(found.name)
        for found in pkgutil.walk_packages(rwmlib.__path__, "rwmlib.")
        if not found.name.endswith("__main__")
    ]
    functions = {f for module in modules for f in vars(module).values() if is_jitted(f)}
    assert len({fingerprint(function) for function in functions}) == len(functions) > 50
