"""The package as a user installs it, away from the checkout."""

import os
import shutil
import subprocess
import sys
from functools import partial

import pytest
from samples import ROOT

FIT = """
import logging, sys, pwvar
from pwvar.solvers.fused_kernels import descend
said = []
logging.getLogger("pwvar").addFilter(said.append)
y = pwvar.simulate([[[0.8]], [[-0.8]]], [100], 200, seed=0)
assert {check}
hits = len(descend.__wrapped__.stats.cache_hits)
assert ["compiling" in one.getMessage() for one in said] == [True] * (not hits)
assert "cvxpy" not in sys.modules and "matplotlib" not in sys.modules
print(pwvar.__file__, hits)
"""
WHOLE_FIT = "'Segment 1' in str(pwvar.PiecewiseVAR(y).fit(1).summary())"
STAGE_ONE = "100 in pwvar.PiecewiseVAR(y).fit_fused(1, lam=0.1).candidates"  # less to compile


def run(*command, cwd=None, **env):
    done = subprocess.run(
        command, cwd=cwd, env={**os.environ, **env}, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr[-3000:]
    return done.stdout


def pip(*arguments):
    run(sys.executable, "-m", "pip", *arguments, "--no-deps", "--no-build-isolation", "--no-index")


def cache_hits(site, check=WHOLE_FIT, **env):
    code = FIT.format(check=check)
    path, hits = run(
        sys.executable, "-W", "error", "-c", code, cwd=site, PYTHONPATH=str(site), **env
    ).split()
    assert path.startswith(str(site))
    return int(hits)


@pytest.fixture
def source(tmp_path):
    folder = tmp_path / "source"
    shutil.copytree(ROOT / "pwvar", folder / "pwvar", ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("setup.cfg", "pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, folder)
    return folder


def test_from_a_wheel_the_second_process_reuses_the_compiled_code(source, tmp_path):
    pip("wheel", str(source), "--wheel-dir", str(tmp_path))
    pip("install", str(next(tmp_path.glob("*.whl"))), "--target", str(tmp_path / "site"))
    assert (tmp_path / "site" / "pwvar" / "py.typed").exists()
    assert cache_hits(tmp_path / "site") == 0
    assert cache_hits(tmp_path / "site") == 1


@pytest.mark.skipif(not shutil.which("git"), reason="git is not installed")
def test_from_a_git_url_it_runs_with_nowhere_to_write(source, tmp_path):
    identity = ("-c", "user.name=test", "-c", "user.email=test@example.invalid")
    for command in (("init",), ("add", "."), (*identity, "commit", "-m", "Test")):
        run("git", *command, cwd=source)
    site = tmp_path / "site"
    pip("install", f"git+{source.as_uri()}", "--target", str(site), "--no-compile")
    # A file where each cache folder would go blocks even a user who may write anywhere.
    for package in site.rglob("__init__.py"):
        (package.parent / "__pycache__").touch()
    blocked = str(site / "pwvar" / "__pycache__" / "home")
    assert (
        cache_hits(site, STAGE_ONE, HOME=blocked, XDG_CACHE_HOME=blocked, NUMBA_CACHE_DIR="") == 0
    )
    assert not list(site.rglob("*.nbi"))


KERNEL = """
import numpy as np
from pwvar._jit import kernel

@kernel
def double(values):
    for i in range(len(values)):
        values[i] *= 2

values = np.ones(2)
{trouble}
double(values)
print(values[0], len(double.__wrapped__.stats.cache_hits))
"""


def test_a_damaged_or_unwritable_cache_stops_nothing(tmp_path):
    script, cache = tmp_path / "script.py", tmp_path / "cache"
    # Once the cache folder has been chosen, a file takes its place.
    block = f"import shutil; shutil.rmtree({str(cache)!r}); open({str(cache)!r}, 'w').close()"
    script.write_text(KERNEL.format(trouble=f"import os\nif os.getenv('BLOCK'): {block}"))
    outcome = partial(run, sys.executable, str(script), NUMBA_CACHE_DIR=str(cache))
    assert outcome() == "2.0 0\n"
    for file in cache.rglob("*.nb?"):
        file.write_bytes(file.read_bytes()[:40])
    assert outcome() == "2.0 0\n"
    outcome()
    assert outcome() == "2.0 1\n"
    assert outcome(BLOCK="1") == "2.0 0\n"


def test_without_compiling_the_fit_is_the_same():
    code = (
        "import pwvar; y = pwvar.simulate([[[0.8]], [[-0.8]]], [50], 100, seed=0); "
        "fit = pwvar.PiecewiseVAR(y).fit(1); print(fit.breaks, fit.coefs.round(6))"
    )
    plain = run(sys.executable, "-W", "error", "-c", code, NUMBA_DISABLE_JIT="1")
    assert plain == run(sys.executable, "-c", code)
