"""Random terms give the columns, and leave out the rows, that R's model.matrix does.

Each test starts R once. The three with hundreds of random cases are marked slow: most of their
time goes on our own evaluation of each formula, so storing R's results would save little.
"""

import random
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest

from sfgof.data import formula
from sfgof.data.files import read_table

pytestmark = pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed")

R_CODE = """
farms <- read.csv("farms.csv", na.strings = "")
farms[] <- lapply(farms, function(x) if (is.integer(x)) as.double(x) else x)
cases <- read.delim("cases.tsv", quote = "")
for (i in seq_len(nrow(cases))) {
    selected <- suppressWarnings(eval(str2lang(cases$where[i]), farms))
    X <- suppressWarnings(model.matrix(as.formula(cases$formula[i]), farms[which(selected), ]))
    X <- X[rowSums(!is.finite(X)) == 0, , drop = FALSE]
    cat(ncol(X), sprintf("%.17g", t(cbind(as.numeric(rownames(X)), X))), "\\n")
}
"""
# Each {n} is a number, each {l} a logical value. Few have parentheses, so precedence decides.
NUMBERS = [
    *("{n} + {n}", "{n} - {n}", "{n} * {n}", "{n} / ({n} + 0.3)", "-{n}", "({n})", "({l})"),
    *("{n}^2", "({n})**3", "2^-a", "year %% 3", "a %% -2", "b %/% 2", "({l}) + ({l})"),
    *("log({n})", "log({n}, 10)", "log(base = 3, {n})", "log1p({n})", "sqrt({n})", "abs({n})"),
    *("asinh({n})", "atan({n})", "exp(tanh({n}))", "plogis({n})", "sign({n})", "cos(b)"),
    *("pmin({n}, {n}, {n})", "pmax({n}, {n})", "pmax({n}, {n}, na.rm = TRUE)"),
    *("ifelse({l}, {n}, {n})", "ifelse(no = {n}, {l}, 2)", "as.numeric({l})", "as.integer(x)"),
    *("round(x, 1)", "round(a / 2)", "floor(x)", "ceiling(x)", "trunc(x)", "a * pi"),
]
LOGICALS = [
    *("({n}) > 1.1", "({n}) <= ({n}) + 0.01", "a == b", "a + 1 != b * 2", "x >= -a", "!{l}"),
    *("{l} & {l}", "{l} | {l}", "({l})", "xor({l}, {l})", "is.na({n})", "a & {l}", "!b"),
    *("year %in% c(2004, 2006)", "b %in% 1:3", "a %in% c(0, NA)", "soil %in% c('clay', 'sand')"),
    *("ifelse({l}, {l}, FALSE)", "({l}) == TRUE", "({l}) | NA"),
]
LEAVES = {"n": ["a", "b", "x", "x + 1L"], "l": ["a > 0", "soil == 'clay'", 'soil != "sand"', "wet"]}
FACTORS = ["x", "log(y)", "I(a > 0)", "wet", "soil", "factor(year)", "poly(w, 2)", "scale(w)"]
FACTORS += ["relevel(factor(year), ref = '2006')", "ifelse(w > 0, 'up', 'down')"]
FACTORS += ["I(w - median(w))", "I(w / sd(w) > quantile(w, 0.3))", "splines::bs(w, df = 4)"]
SHAPES = ["{} + {}", "{}:{}", "{} * {}", "{0} + {0}:{1}", "({} + {} + {})^2", "{0} * {1} - {1}"]


def expression(rng, kind, depth):
    if not depth:
        return rng.choice(LEAVES[kind])
    first, *rest = rng.choice(NUMBERS if kind == "n" else LOGICALS).split("{")
    return first + "".join(expression(rng, p[0], rng.randrange(depth)) + p[2:] for p in rest)


@pytest.fixture
def compare(tmp_path, monkeypatch):
    """Return a function that yields each case's formula, our regressors and R's.

    A case is a formula and a condition. The function also asserts that both keep the same rows.
    """
    rng, n = np.random.default_rng(1), 120
    frame = pd.DataFrame(
        {
            "a": rng.integers(0, 4, n),
            "b": rng.integers(-2, 5, n),
            "x": rng.normal(1, 2, n).round(2),
            "year": rng.integers(2004, 2008, n),
            "soil": rng.choice(["clay", "sand", "loam"], n),
            "wet": rng.choice(["TRUE", "FALSE"], n),
        }
    )
    frame = frame.mask(rng.random(frame.shape) < 0.06)
    frame.assign(y=rng.lognormal(size=n), w=rng.normal(size=n)).to_csv(
        tmp_path / "farms.csv", index=False
    )
    # A random term may be constant, or leave too few rows for a frontier.
    monkeypatch.setattr(formula, "validate", lambda observations, _: observations)
    monkeypatch.setattr(formula, "check_enough_rows", lambda *_: None)

    def run(cases):
        lines = ["formula\twhere", *("\t".join(case) for case in cases)]
        (tmp_path / "cases.tsv").write_text("\n".join(lines) + "\n")
        (tmp_path / "compare.R").write_text(R_CODE)
        output = subprocess.check_output(["Rscript", "compare.R"], cwd=tmp_path, text=True)
        table = read_table(tmp_path / "farms.csv")
        for (text, where), line in zip(cases, output.splitlines(), strict=True):
            width, *values = line.split()
            expected = np.array(values, float).reshape(-1, int(width) + 1)
            if len(expected):
                actual = formula.from_formula(text.replace("splines::", ""), table, where)
                assert (actual.rows + 1).tolist() == expected[:, 0].tolist(), (text, where)
                yield text, actual.X, expected[:, 2:]

    return run


@pytest.mark.slow
def test_terms_have_rs_values(compare):
    rng = random.Random(1)
    terms = (expression(rng, rng.choice("nnl"), 4) for _ in range(600))
    found = list(compare([(f"y ~ I({term})", "y > 0") for term in terms]))
    assert len(found) > 580
    for text, actual, expected in found:
        np.testing.assert_allclose(actual, expected, rtol=1e-9, atol=1e-12, err_msg=text)


@pytest.mark.slow
def test_conditions_select_rs_rows(compare):
    rng = random.Random(2)
    cases = [("y ~ x", f"{expression(rng, 'l', 3)} | w > 1") for _ in range(200)]
    assert len(list(compare(cases))) == 200


@pytest.mark.slow
def test_interactions_span_rs_columns(compare):
    """R leaves it to lm() to drop a column that the others determine."""
    rng = random.Random(3)
    rights = (rng.choice(SHAPES).format(*rng.sample(FACTORS, 3)) for _ in range(120))
    cases = [(f"b ~ {right}", "!is.na(a + b + x + year + wet) & !is.na(soil)") for right in rights]
    for text, actual, expected in compare(cases):
        ones = np.ones((len(actual), 1))
        ranks = [
            np.linalg.matrix_rank(np.hstack([ones, *parts]), rtol=1e-9)
            for parts in ([actual], [expected], [actual, expected])
        ]
        assert len(set(ranks)) == 1, text


def test_contrasts_have_rs_values(compare):
    contrasts = ["treatment(4)", "treatment(4, base = 2)", "SAS(4)", "sum(4)", "helmert(4)"]
    terms = [f"C(factor(year), contr.{name})" for name in [*contrasts, "poly(4)"]]
    terms += ["C(factor(year), 'contr.sum')", "relevel(factor(w > 0), ref = 'TRUE')"]
    for text, actual, expected in compare([(f"y ~ {term}", "y > 0") for term in terms]):
        np.testing.assert_allclose(actual, expected, atol=1e-12, err_msg=text)


def test_we_keep_the_cells_that_r_leaves_out_after_a_slope_by_category(compare):
    """R takes w:soil for the main effect of soil; the docs list this difference."""
    cases = [("y ~ w:soil + soil:factor(year)", "y > 0")]
    cases += [("y ~ soil + w:soil + soil:factor(year)", "y > 0")]
    widths = [(actual.shape[1], expected.shape[1]) for _, actual, expected in compare(cases)]
    assert widths == [(14, 12), (14, 14)]
