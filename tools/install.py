"""Install sfgof with its pinned packages into .venv, on Linux, macOS or Windows.

    python tools/install.py [--dev]

Any Python 3 can run this file: it looks for one that suits the pins.
"""

import os
import subprocess
import sys

SUITABLE = ("3.13", "3.12", "3.11")  # those for which the pins have wheels
UV = "uv==0.13.15"
PYTHON = os.sep.join(
    [".venv", "Scripts", "python.exe"] if os.name == "nt" else [".venv", "bin", "python"]
)
PIP = [PYTHON, "-m", "pip", "--disable-pip-version-check"]
# uv does not read pip's configuration, which may be all that knows a site's mirror.
PIP_TO_UV = {"index-url": "UV_DEFAULT_INDEX", "proxy": "ALL_PROXY", "cert": "SSL_CERT_FILE"}


def output_of(command):
    try:
        return subprocess.check_output(command, stderr=subprocess.DEVNULL).decode().strip()
    except (OSError, subprocess.CalledProcessError):
        return ""


def suitable_python():
    candidates = [[sys.executable]]
    for version in SUITABLE:
        candidates += [["python" + version], ["py", "-" + version]]
    for command in candidates:
        if (
            output_of([*command, "-c", "import sys; print('%d.%d' % sys.version_info[:2])"])
            in SUITABLE
        ):
            return command
    sys.exit("sfgof needs Python 3.11, 3.12 or 3.13. Install one from python.org, and try again.")


def uv_environment():
    environment = dict(os.environ)
    for line in output_of([*PIP, "config", "list"]).splitlines():
        key, _, value = line.partition("=")
        name = PIP_TO_UV.get(key.rpartition(".")[2])
        if name and (key.startswith(":env:") or name not in environment):
            environment[name] = value.strip("'")
    return environment


def install(*steps):
    """With uv, which is five times as fast; if that fails, with pip."""
    uv = [PYTHON, "-m", "uv", "pip", "install", "--quiet", "--python", PYTHON]
    if sys.dont_write_bytecode:  # as in many containers; every start would compile all anew
        uv.append("--compile-bytecode")
    if output_of([*PIP, "install", "--only-binary=uv", UV]):
        environment = uv_environment()
        quietly = {"env": environment, "stderr": subprocess.DEVNULL}
        if all(subprocess.call([*uv, *step], **quietly) == 0 for step in steps):
            return
    print("uv cannot install here, so pip does, in a minute or two.", flush=True)
    if any(subprocess.call([*PIP, "install", "--quiet", *step]) for step in steps):
        sys.exit("The installation failed; pip has said why above.")


if __name__ == "__main__":
    if not output_of([*PIP, "--version"]):
        python = suitable_python()
        if subprocess.call([*python, "-m", "venv", ".venv"]):
            sys.exit(
                "Python cannot make an environment. On Debian and Ubuntu, install python3-venv."
            )
    print("Installing the pinned packages into .venv", flush=True)
    pins = "requirements-dev.txt" if "--dev" in sys.argv else "requirements.txt"
    install(["-r", pins], ["--no-deps", "--no-build-isolation", "-e", "."])
