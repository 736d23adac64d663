import os
import subprocess
import sys

CALLED = """
from detailnet.core.jit.decorators import subroutine
@subroutine
def spans(length_m):
    return length_m // {span_m}
"""
CALLER = """
from detailnet.core.jit.decorators import kernel
from line.ends import END_POLES
from line.spans import spans
@kernel
def poles(length_m):
    return spans(length_m) + END_POLES
"""
SCRIPT = "from line.poles import poles; print(poles(200), len(poles.stats.cache_hits))"


def test_a_kernel_is_compiled_again_only_when_what_it_reaches_has_changed(tmp_path):
    (package := tmp_path / "line").mkdir()
    (package / "poles.py").write_text(CALLER, encoding="utf-8")
    environment = {name: value for name, value in os.environ.items() if "NUMBA" not in name}

    def poles_and_cache_hits(span_m, end_poles):
        (package / "spans.py").write_text(CALLED.format(span_m=span_m), encoding="utf-8")
        (package / "ends.py").write_text(f"END_POLES = {end_poles}", encoding="utf-8")
        command = [sys.executable, "-B", "-c", SCRIPT]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).split()

    assert poles_and_cache_hits(50, 1) == ["5", "0"]
    assert poles_and_cache_hits(50, 1) == ["5", "1"]
    assert poles_and_cache_hits(40, 1) == ["6", "0"]
    assert poles_and_cache_hits(40, 2) == ["7", "0"]
    assert len(list(package.rglob("*.nbc"))) == 1
