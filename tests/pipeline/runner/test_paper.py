"""Take a study to its manuscript and its replication package, as its author and an editor do."""

import os
import shutil
import subprocess
import sys
import sysconfig
import venv
import zipfile

import pandas as pd
from workflows import CHECKOUT, run, shards


def test_the_example_gives_a_manuscript_that_follows_its_study(tmp_path, pdflatex):
    folder = shutil.copytree(
        CHECKOUT / "examples" / "new_paper", tmp_path / "a", ignore=lambda *_: ["results"]
    )
    results, study = folder / "results" / "new", folder / "study.yaml"

    def quoted_power(replications, *arguments, **options):
        output = run(
            folder, "study.yaml", *arguments, "--config", f"replications={replications}", **options
        )
        rates = pd.read_csv(results / "rejection_rates.csv")
        row = rates.query("test == 'mgf(2)' and n == 200 and alternative == 'normal/halfnormal'")
        return f"powerRate}}{{{row['percent'].item():.1f}}}", output

    quotes = set()
    for replications in 40, 70:
        quotes.add(quote := quoted_power(replications, "tables")[0])
        assert quote in (results / "documents" / "numbers.tex").read_text()
    assert len(quotes) == 2
    pdflatex(folder / "paper.tex")

    stored, plot = shards(folder), (results / "plots" / "power_mgf.pdf").read_bytes()
    edited = study.read_text().replace("half-normal", "HN").replace("[n, mgf]", "mgf")
    study.write_text(edited.replace("across: alpha", "across: n"))
    quoted_power(70, "tables")
    assert shards(folder) == stored and "HN" in (results / "tables" / "power.tex").read_text()
    assert {path.name for path in results.glob("plots/*")} == {"power_mgf.pdf", "power_mgf.csv"}
    assert (results / "plots" / "power_mgf.pdf").read_bytes() != plot

    output = quoted_power(70, "results/new/plots/power_n.pdf", status=2)[1]
    assert "has no plot power_n. The choices are power_mgf." in output
    (folder / "numbers.tex.j2").write_text('\n<< rate("power", "cvm") >>')
    assert "numbers.tex.j2, line 2: 6 rates have" in quoted_power(70, "tables", status=1)[1]
    assert not (results / "documents" / "numbers.tex").exists()


FILES = {
    "my work/studies/s.yaml": (
        "code_file: mine.py\ntest_file: spare.py\nregressors: ../data/x.csv\ndepends_on: notes/*\n"
        "tests: weighted\nscale: 3\nn: [20, 30]\nplot: n\ndocuments: a b.txt.j2\n"
    ),
    "my work/studies/mine.py": (
        "from helper import weight\ndef weighted(sample): return sample.y.max() * weight()"
    ),
    "my work/studies/spare.py": "import unused_helper",
    "my work/studies/notes/a.txt": "a",
    "my work/studies/a b.txt.j2": '<% include "part.j2" %>',
    "my work/studies/part.j2": '<< rate("s", "weighted", n=20) >>',
    "my work/data/x.csv": "x\n" + "".join(f"{i * i % 7}\n" for i in range(30)),
    "my work/data/weight.txt": "2",
    "lib/helper.py": "def weight():\n  with open('data/weight.txt') as f: return float(f.read())",
    "lib/unused_helper.py": "",
}
UNRELATED = "my work/private.txt", "my work/data/private.csv", "lib/private.py"


def test_an_archive_gives_the_same_rates_with_the_originals_gone(tmp_path):
    home, elsewhere = tmp_path / "home", tmp_path / "else where"
    for name, text in (FILES | dict.fromkeys(UNRELATED, "")).items():
        (home / name).parent.mkdir(parents=True, exist_ok=True)
        (home / name).write_text(text)
    work, results = home / "my work", home / "my work" / "results" / "s"

    def make(*arguments, **options):
        arguments = "studies/s.yaml", "archive", "--config", "replications=40", *arguments
        return run(work, *arguments, env={"PYTHONPATH": str(home / "lib")}, **options)

    assert "is an absolute path" in make(f"regressors={work / 'data/x.csv'}", status=2)
    assert not shards(work)
    assert "Check that you may share" in make()
    (results / "figures" / "private.pdf").touch()
    (home / "lib" / "helper.py").write_text(FILES["lib/helper.py"] + "\n# A comment.")
    assert "0 of 2 shards" in make()

    with zipfile.ZipFile(results / "replication.zip") as archive:
        contents = {name: archive.read(name) for name in archive.namelist()}
        archive.extractall(elsewhere)
    places = {name.replace("my work", "study").replace("lib", "study_2") for name in FILES}
    assert {name for name in contents if name.startswith("study")} == places
    assert contents["study_2/helper.py"].endswith(b"# A comment.")
    for name, content in contents.items():
        assert "private" not in name and tmp_path.name.encode() not in content, name
    readme = contents["README.md"].decode()
    availability = readme.partition("## Data availability")[2].partition("##")[0]
    assert availability.count("SHA-256") == 3 and "study/data/weight.txt" in availability
    assert 'python replicate.py "results/s/documents/a b.txt"' in readme

    shutil.rmtree(home)
    borrow_environment(elsewhere / ".venv")  # make test-archive installs a real one
    output = run(elsewhere, "replicate.py", command=[sys.executable])
    assert "2 of 2 shards" in output and "All 2 rates are the same" in output


def borrow_environment(folder):
    """Make an environment that has this one's packages, and looks installed to replicate.py."""
    venv.create(folder)
    python = folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    code = "import sysconfig; print(sysconfig.get_path('purelib'))"
    site = subprocess.check_output([python, "-c", code], text=True).strip()
    line = f"import site; site.addsitedir({sysconfig.get_path('purelib')!r})"
    (folder / site / "borrowed.pth").write_text(line)
    (folder / "installed").touch()
