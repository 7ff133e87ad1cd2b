"""Install sfgof with its pinned packages into .venv, on Linux, macOS or Windows.

    python tools/install.py [--dev]
    python tools/install.py --check    only prints "usable" if .venv can be kept

Python 3.6 or later can run this file, so keep to what 3.6 has. It looks for a Python that
suits the pins, and if there is none, it has uv fetch one into .python.
"""

import glob
import os
import subprocess
import sys
import tempfile

SUITABLE = ("3.13", "3.12", "3.11")  # those for which the pins have wheels
TO_FETCH = "cpython>=3.11,<3.14"  # the same, as uv spells it
FETCHED = ".python"
UV = "uv==0.13.15"
OLD_PIP = sys.version_info < (3, 9)  # its pip may not recognise uv's wheels
NEWER_PIP = "pip==21.3.1"  # the last for Python 3.6
IN_VENV = os.path.join("Scripts", "python.exe") if os.name == "nt" else "bin/python"
IN_FETCHED = "python.exe" if os.name == "nt" else "bin/python3"
PYTHON = os.path.join(".venv", IN_VENV)
PIP = [PYTHON, "-m", "pip", "--disable-pip-version-check"]
# uv does not read pip's configuration, which may be all that knows a site's mirror.
PIP_TO_UV = {"index-url": "UV_DEFAULT_INDEX", "proxy": "ALL_PROXY", "cert": "SSL_CERT_FILE"}
NO_PYTHON = """\
sfgof needs Python 3.11, 3.12 or 3.13, and could not fetch one:

{reason}

If this computer is offline, connect it and try again. Otherwise get one of those versions,
and then try again:
  on your own computer   install Python 3.13 from python.org
  on a cluster           load one with `module load` (`module avail python` lists them)
  on Debian or Ubuntu    `sudo apt install python3-venv` may be all that is missing"""


def output_of(command):
    """Return a command's standard output, or an empty string if it fails."""
    try:
        output = subprocess.check_output(command, stderr=subprocess.DEVNULL)
    except (OSError, subprocess.CalledProcessError):
        return ""
    return output.decode(sys.getfilesystemencoding(), "surrogateescape").strip()


def suitable_python(command, module):
    """Return this Python's base executable if it suits the pins and has the module, else None."""
    probe = f"import sys, {module}; print('%d.%d' % sys.version_info[:2], sys._base_executable)"
    version, _, path = output_of([*command, "-X", "utf8", "-c", probe]).partition(" ")
    return path if version in SUITABLE else None


def find_python():
    """Return the path of an installed or already fetched Python that suits the pins, or None."""
    candidates = [[sys.executable]]
    for version in SUITABLE:
        candidates += [["python" + version], ["py", "-" + version]]
    candidates += [[path] for path in glob.glob(os.path.join(FETCHED, "cpython-*", IN_FETCHED))]
    for command in candidates:
        path = suitable_python(command, "ensurepip")  # without which it cannot make an environment
        if path:
            return path
    return None


def uv_environment(pip):
    """Return the environment variables for uv, with pip's index, proxy and certificate."""
    environment = dict(os.environ)
    for line in output_of([*pip, "config", "list"]).splitlines():
        key, _, value = line.partition("=")
        name = PIP_TO_UV.get(key.rpartition(".")[2])
        if name and (key.startswith(":env:") or name not in environment):
            environment[name] = value.strip("'")
    return environment


def run_fetch_step(command, environment=None):
    """Run one step of fetching Python, and exit with advice if it fails."""
    try:
        subprocess.check_output(command, stderr=subprocess.STDOUT, env=environment)
    except subprocess.CalledProcessError as error:
        lines = error.output.decode("ascii", "ignore").strip().splitlines()
        sys.exit(NO_PYTHON.format(reason="\n".join("    " + line[:200] for line in lines[-3:])))
    except OSError as error:
        sys.exit(NO_PYTHON.format(reason=f"    {error}"))


def fetch_python():
    """Fetch a Python, and return its path.

    pip gets uv, from the site's mirror if there is one, and uv gets Python.
    """
    print(f"Found no usable Python 3.11 to 3.13, so uv fetches one into {FETCHED}", flush=True)
    os.makedirs(FETCHED, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".uv-", dir=FETCHED) as scratch:
        # Some Pythons have pip only inside an environment, and others cannot make one.
        output_of([sys.executable, "-m", "venv", scratch])
        python = os.path.join(scratch, IN_VENV)
        if not output_of([python, "-m", "pip", "--version"]):
            python = sys.executable
        pip = [python, "-m", "pip"]
        if OLD_PIP:
            run_fetch_step([*pip, "install", "--target", os.path.join(scratch, "new"), NEWER_PIP])
            pip = [python, os.path.join(scratch, "new", "pip")]
        uv = os.path.join(scratch, "uv")
        any_python = ["--only-binary=uv", "--ignore-requires-python"]  # uv itself needs none
        run_fetch_step(
            [*pip, "install", "--target", uv, "--disable-pip-version-check", *any_python, UV]
        )
        only_here = ["--install-dir", FETCHED, "--no-bin", "--no-registry", "--no-cache"]
        run_fetch_step(
            [os.path.join(uv, "bin", "uv"), "python", "install", *only_here, TO_FETCH],
            uv_environment(pip),
        )
    return find_python() or sys.exit(NO_PYTHON.format(reason="    The one fetched does not run."))


def rename_old_venv():
    """Rename the old environment, since the user may have added packages or files to it."""
    number = 1
    while os.path.lexists(f".venv-old-{number}"):
        number += 1
    old = f".venv-old-{number}"
    try:
        os.rename(".venv", old)
    except OSError as error:
        sys.exit(f"Cannot replace .venv ({error}). Close whatever uses it, and try again.")
    print(
        "The Python in .venv is unsuitable, incomplete or gone, so a new .venv is made.\n"
        f"The old one is now {old}: delete it if it holds nothing that you need.",
        flush=True,
    )


def install(*steps):
    """Run each `pip install` step with uv, which is five times as fast, or else with pip."""
    uv = [PYTHON, "-m", "uv", "pip", "install", "--quiet", "--python", PYTHON]
    if sys.dont_write_bytecode:  # as in many containers; every start would compile all anew
        uv.append("--compile-bytecode")
    if output_of([*PIP, "install", "--only-binary=uv", UV]):
        environment = uv_environment(PIP)
        quietly = {"env": environment, "stderr": subprocess.DEVNULL}
        if all(subprocess.call([*uv, *step], **quietly) == 0 for step in steps):
            return
    print("uv cannot install here, so pip does, in a minute or two.", flush=True)
    if any(subprocess.call([*PIP, "install", "--quiet", *step]) for step in steps):
        sys.exit("The installation failed; pip has said why above.")


def main(arguments):
    """Create .venv if there is no usable one, and install the pinned packages into it."""
    usable = suitable_python([PYTHON], "pip")
    if "--check" in arguments:
        print("usable" if usable else "unusable")
        return
    if not usable:
        python = find_python() or fetch_python()
        if os.path.lexists(".venv"):
            rename_old_venv()
        if subprocess.call([python, "-m", "venv", ".venv"]):
            sys.exit("Python cannot make the environment .venv; it has said why above.")
    print("Installing the pinned packages into .venv", flush=True)
    pins = "requirements-dev.txt" if "--dev" in arguments else "requirements.txt"
    install(["-r", pins], ["--no-deps", "--no-build-isolation", "-e", "."])


if __name__ == "__main__":
    os.chdir(os.path.dirname(os.path.dirname(os.path.abspath(__file__))))
    main(sys.argv[1:])
