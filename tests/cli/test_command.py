"""The command's analyses, output and mistakes."""

import io
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import maskedsm as msm

SMALL = "hours,cause\n10,pump\n20,pump\n30,seal\n40,suspended\n"


def test_help_and_version_load_nothing_heavy():
    script = (
        "import runpy, sys\n"
        "for flags in (['--version'], ['--help'], ['fit', '--help']):\n"
        "    sys.argv[1:] = flags\n"
        "    try: runpy.run_module('maskedsm', run_name='__main__')\n"
        "    except SystemExit as stop: assert stop.code == 0\n"
        "assert not {'numpy', 'pandas', 'statsmodels'} & set(sys.modules)"
    )
    root = Path(msm.__file__).parents[1]
    out = subprocess.check_output([sys.executable, "-c", script], cwd=root, text=True)
    assert out.startswith(f"maskedsm {msm.__version__}\n")
    assert out.count("examples:") == 2


def test_json_holds_the_closed_form_fit_and_nothing_else(fit):
    outcome = fit(SMALL, "--model", "exponential", "--ci", "wald", "--alpha", "0.1", "--json")
    output = outcome.json()
    llf, se = 2 * np.log(0.02) + np.log(0.01) - 3, 0.02 / np.sqrt(2)
    assert (output["model"], output["nobs"], output["converged"]) == ("exponential", 4, True)
    assert [output[key] for key in ("llf", "aic", "bic")] == pytest.approx(
        [llf, 4 - 2 * llf, 2 * np.log(4) - 2 * llf]
    )
    lower, upper = stats.norm.interval(0.9, 0.02, se)
    assert output["params"]["rate_pump"] == pytest.approx(
        {"estimate": 0.02, "se": se, "ci_lower": lower, "ci_upper": upper}
    )
    assert output["warnings"] == []
    assert "Components: pump, seal" in outcome.err


def test_what_the_data_cannot_determine_is_null_and_a_warning(fit):
    output = fit(
        SMALL, "--components", "pump,seal,valve", "--model", "homogeneous", "--json"
    ).json()
    assert output["params"]["scale_valve"]["estimate"] is None
    assert "'valve'" in output["warnings"][0]


def test_a_family_by_name_from_standard_input(command, monkeypatch):
    time = np.array([3.0, 5, 8, 13, 21])
    text = "\n".join(["time", *map(str, time)]).encode("utf-16")
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(text)))
    params = command("fit", "-", "--model", "lognormal", "--json").json()["params"]
    found = [params[name]["estimate"] for name in ("mu_1", "sigma_1")]
    assert found == pytest.approx([np.log(time).mean(), np.log(time).std()])


@pytest.mark.parametrize("formula", ["Q('Age (h)') ~ vendor", "~ vendor", "vendor"])
def test_a_formula_with_or_without_its_left_side(fit, formula):
    text = "Age (h),vendor\n1,a\n3,a\n10,b\n30,b\n"
    params = fit(text, "--formula", formula, "--model", "exponential", "--json").json()["params"]
    assert params["vendor[T.b]_1"]["estimate"] == pytest.approx(np.log(10))


def test_a_header_is_never_evaluated(fit):
    header = "Hours ['+str(open('touched','w'))+']"
    fit(f'"{header}",load\n1,1\n3,2\n4,1\n', "--formula", "load", "--json").json()
    assert not Path("touched").exists()


def test_a_simulated_file_recovers_its_system(command):
    parts = ["--component", "pump=weibull:3,100", "--component", "seal=weibull:0.7,400"]
    flags = ["-n", 3000, "--inspect", 10, "--end", 120, "--seed", 1, *parts]
    assert command("simulate", "sample.csv", *flags).status == 0
    assert command("simulate", *flags).out == Path("sample.csv").read_text()
    assert set(pd.read_csv("sample.csv")["status"]) == {"interval", "right"}
    output = command("fit", "sample.csv", "--json").json()
    assert output["model"] == "weibull"
    for entry, true in zip(output["params"].values(), (3, 100, 0.7, 400)):
        assert abs(entry["estimate"] - true) < 4 * entry["se"]


def test_a_seed_repeats_the_librarys_bootstrap(command):
    command("simulate", "sample.csv", "--seed", 2)
    flags = ["--model", "exponential", "--bootstrap", 50, "--seed", 7]
    output = command("fit", "sample.csv", *flags, "--json").json()["bootstrap"]
    draws = msm.ExponentialSeries.from_frame(pd.read_csv("sample.csv")).fit().bootstrap(50, rng=7)
    assert [entry["ci_upper"] for entry in output["params"].values()] == pytest.approx(
        draws.conf_int().iloc[:, 1].tolist()
    )
    assert "Bootstrap Results" in command("fit", "sample.csv", *flags).out


def test_a_fit_with_no_maximum_exits_with_1(fit):
    status, out, err = fit("hours\n5\n5\n5\n", "--model", "weibull", "--bootstrap", 20, "--json")
    assert status == 1
    assert '"converged": false' in out
    assert "warning" in err


def test_the_demo_compares_summarises_and_bootstraps(command):
    status, out, err = command("demo")
    assert (status, err) == (0, "")
    for words in ("simulated", "ExponentialSeries", "shape_bearing", "BCa"):
        assert words in out


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("fit absent.csv", "absent.csv: No such file"),
        ("fit .", "directory"),
        ("fit in.csv --time age", "no column 'age', which --time asks for"),
        ("fit in.csv --model weibul", "invalid choice"),
        ("fit in.csv --bootstrap 0", "--bootstrap"),
        ("fit in.csv --formula hours~temp", "temp"),
        ("fit in.csv --encoding klingon", "not a known encoding"),
        ("fit in.csv --sheet 1", "--sheet applies to a workbook"),
        ("fit in.csv --status cause --censored cause", "only one"),
        ("fit in.csv --report ./in.csv", "is the input file"),
        ("fit in.csv --report link.html", "is the input file"),
        ("fit in.csv --report absent/out.html", "folder does not exist"),
        ("simulate --masking 2", "from 0 to 1"),
        ("simulate --component pump", "incomplete"),
        ("simulate --component pump=weibull:2", "shape,scale"),
        ("simulate --component pump=weibull:2,-5", "scale"),
        ("simulate --component a|b=weibull:2,5", "one component"),
    ],
)
def test_a_mistake_is_one_line_and_changes_nothing(command, arguments, words):
    Path("in.csv").write_text(SMALL)
    os.link("in.csv", "link.html")
    status, out, err = command(*arguments.split())
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert words in err
    assert Path("in.csv").read_text() == SMALL
    assert sorted(os.listdir()) == ["in.csv", "link.html"]


def test_a_failed_write_leaves_the_old_file(command, monkeypatch):
    def full(handle):
        raise OSError(28, "No space left on device")

    Path("sample.csv").write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    assert "No space left" in command("simulate", "sample.csv").err
    assert (os.listdir(), Path("sample.csv").read_text()) == (["sample.csv"], "old")


def test_names_print_on_an_ascii_terminal(fit, monkeypatch):
    stream = io.TextIOWrapper(io.BytesIO(), encoding="ascii")
    monkeypatch.setattr(sys, "stdout", stream)
    assert fit(SMALL.replace("pump", "泵"), "--model", "exponential").status == 0
    assert b"rate_\\u6cf5" in stream.buffer.getvalue()
