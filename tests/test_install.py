"""Test the installer offline, with shell scripts as stubs for Python, pip and uv."""

import ast
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tools import install

ROOT = Path(__file__).parents[1]
pytestmark = pytest.mark.skipif(os.name == "nt", reason="the stubs are shell scripts")

# One script stubs every program, and copies itself to wherever the real program would put another.
STUB = r"""#!/bin/sh
version=VERSION
echo "$0 $*" >> "$LOG"
copy() {
    mkdir -p "$(dirname "$1")"
    sed "2s/=.*/=$2/" "$0" > "$1"
    chmod +x "$1"
}
case "$version $0 $*" in
    $BROKEN) echo "it broke" >&2; exit 1 ;;
    *" -c "*) echo "$version $0" ;;
    *" -m venv "*) copy "$3/bin/python" $version ;;
    *" config list") echo "global.proxy='the-proxy'" ;;
    *" --target "*" uv=="*)
        while [ "$1" != --target ]; do shift; done
        copy "$2/bin/uv" uv ;;
    *" python install "*)
        echo "proxy $ALL_PROXY" >> "$LOG"
        copy "$4/cpython-3.13/bin/python3" 3.13 ;;
    *) echo done ;;
esac
"""


def write_stub(path, version):
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(STUB.replace("VERSION", version))
    path.chmod(0o755)


def version_in(folder):
    return Path(folder, "bin/python").read_text().splitlines()[1].removeprefix("version=")


@pytest.fixture
def programs(tmp_path, monkeypatch):
    """Return the only folder on the PATH of a computer whose only Python is 3.9."""
    programs, project = tmp_path / "my programs", tmp_path / "my project"
    write_stub(programs / "python3", "3.9")
    for name in ("chmod", "dirname", "mkdir", "sed"):
        (programs / name).symlink_to(shutil.which(name))
    project.mkdir()
    monkeypatch.chdir(project)
    monkeypatch.setattr(sys, "executable", str(programs / "python3"))
    monkeypatch.setenv("PATH", str(programs))
    monkeypatch.setenv("LOG", str(project / "log"))
    monkeypatch.setenv("BROKEN", "nothing")
    monkeypatch.delenv("ALL_PROXY", raising=False)
    return programs


def test_the_installer_uses_only_the_syntax_of_old_pythons():
    ast.parse(Path(install.__file__).read_text(), feature_version=(3, 6))


def test_an_installed_python_is_preferred(programs):
    write_stub(programs / "python3.12", "3.12")
    install.main([])
    assert version_in(".venv") == "3.12"
    assert not Path(".python").exists()


@pytest.mark.parametrize(
    ("version", "broken"),
    [("3.9", "nothing"), ("3.14", "nothing"), ("3.9", "3.9*-m venv*"), ("3.12", "3.12*ensurepip*")],
)
def test_a_python_is_fetched_into_the_project(programs, monkeypatch, capsys, version, broken):
    write_stub(programs / "python3", version)
    monkeypatch.setenv("BROKEN", broken)
    install.main([])
    assert version_in(".venv") == "3.13"
    assert "fetches one into .python" in capsys.readouterr().out
    assert [path.name for path in Path(".python").iterdir()] == ["cpython-3.13"]
    assert "--no-bin --no-registry" in Path("log").read_text()
    assert "proxy the-proxy" in Path("log").read_text()


def test_an_old_pip_installs_a_newer_pip_to_get_uv(programs, monkeypatch):
    monkeypatch.setattr(install, "OLD_PIP", True)
    monkeypatch.setenv("BROKEN", "3.9*-m pip*uv==*")
    install.main([])
    assert version_in(".venv") == "3.13"


def test_a_python_is_fetched_only_once(programs):
    install.main([])
    shutil.rmtree(".venv")
    install.main([])
    assert Path("log").read_text().count(" python install ") == 1


@pytest.mark.parametrize("broken", ["*-m pip*", "*uv==*", "*python install*"])
def test_a_failed_fetch_says_what_to_do_and_leaves_the_old_environment(
    programs, monkeypatch, capfd, broken
):
    write_stub(".venv/bin/python", "3.9")
    monkeypatch.setenv("BROKEN", broken)
    with pytest.raises(SystemExit, match=r"(?s)could not fetch.*it broke.*module load"):
        install.main([])
    assert capfd.readouterr().err == ""
    assert version_in(".venv") == "3.9"


@pytest.mark.parametrize("python_is_missing", [False, True])
def test_an_old_environment_is_renamed(programs, capsys, python_is_missing):
    write_stub(".venv/bin/python", "3.10")
    if python_is_missing:
        Path(".venv/bin/python").unlink()
        Path(".venv/bin/python").symlink_to("gone")
    Path(".venv/notes").write_text("mine")
    Path(".venv-old-1").mkdir()
    install.main([])
    assert version_in(".venv") == "3.13"
    assert Path(".venv-old-2/notes").read_text() == "mine"
    assert ".venv-old-2" in capsys.readouterr().out


def test_a_suitable_environment_is_kept(programs):
    write_stub(".venv/bin/python", "3.11")
    install.main([])
    assert sorted(path.name for path in Path().iterdir()) == [".venv", "log"]
    assert version_in(".venv") == "3.11"


@pytest.mark.skipif(not shutil.which("make"), reason="needs make")
@pytest.mark.parametrize(("version", "installs"), [("3.12", False), ("3.9", True), (None, True)])
def test_make_trusts_its_stamp_only_with_a_suitable_python(tmp_path, version, installs):
    for name in ("Makefile", "tools/install.py", "requirements.txt", "pyproject.toml"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        shutil.copy2(ROOT / name, tmp_path / name)
    python = tmp_path / ".venv/bin/python"
    python.parent.mkdir(parents=True)
    (tmp_path / ".venv/installed").touch()
    if version:
        python.write_text(
            f'#!/bin/sh\n[ "$1" = -X ] && echo {version} path || "{sys.executable}" "$@"\n'
        )
        python.chmod(0o755)
    commands = subprocess.check_output(["make", "--dry-run"], cwd=tmp_path, text=True)
    assert ("tools/install.py" in commands) == installs
