import io
import os
import re
import shlex
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import FORMULAS, ROOT, SUPERVISED, python_path, simulate, with_holes

import rfsrc as rf
from rfsrc.cli import commands, main
from rfsrc.cli.parser import GROW_OPTIONS, READ_OPTIONS, REPORT_OPTIONS, VALIDATE_OPTIONS, flag_for
from rfsrc.native.library import HAS_OPENMP

COMMAND = [sys.executable, "-m", "rfsrc"]
GENERALIZED = sorted((ROOT / "tests" / "grf" / "version-1").glob("*.rfsrc"))
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs pipes and signals")


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Runs a command line in a folder that has data.csv, and a model of y in y.rfsrc."""
    monkeypatch.setenv("PYTHONPATH", python_path())
    monkeypatch.chdir(tmp_path)
    simulate(80).to_csv("data.csv")
    rf.save(rf.rfsrc(FORMULAS["regr"], "data.csv", 10, seed=1), "y.rfsrc")

    def run_line(line):
        return main(shlex.split(line)), *capsys.readouterr()

    return run_line


def table(text):
    return pd.read_csv(io.StringIO(text), index_col=0)


def test_fit_prints_the_librarys_summary_and_saves_its_model(run):
    options = "--ntree 20 --mtry 2 --nodesize 3 --samptype swr --seed 5 --importance"
    status, out, err = run(f"fit 'y ~ smooth + binary' data.csv -o m.rfsrc {options}")
    expected = rf.rfsrc(
        "y ~ smooth + binary", "data.csv", 20, mtry=2, nodesize=3, samptype="swr", seed=5
    )
    assert (status, err) == (0, "")
    assert out.startswith(str(expected))
    assert [line.split()[0] for line in out.splitlines()[-2:]] == ["smooth", "binary"]
    assert rf.load("m.rfsrc").error == expected.error


def test_a_drawn_seed_is_printed_and_grows_the_forest_again(run):
    first = run("fit y~smooth data.csv --ntree 5")[1]
    assert first.startswith(run(f"fit y~smooth data.csv --ntree 5 --seed {first.split()[-1]}")[1])


@pytest.mark.parametrize("family", SUPERVISED)
def test_predict_writes_the_librarys_numbers_to_the_bit(run, family):
    run(f"fit '{FORMULAS[family]}' data.csv --ntree 10 -o m.rfsrc")
    status, out, err = run("predict m.rfsrc data.csv --row-names id")
    expected = rf.get_mv_predicted(rf.load("m.rfsrc").predict("data.csv"), oob=False)
    assert (status, err) == (0, "")
    cells = pd.read_csv(io.StringIO(out), dtype=str)[table(out).select_dtypes("number").columns]
    np.testing.assert_array_equal(cells.map(float), expected)
    assert table(out).index.equals(simulate(80).index)


@pytest.mark.parametrize("name", ["risks.xlsx", "risks.RDS", "risks.tsv", "risks.csv.gz"])
def test_predict_does_not_write_csv_under_the_name_of_another_format(run, tmp_path, name):
    status, _, err = run(f"predict y.rfsrc data.csv -o {name}")
    assert status == 1
    assert f"{name} promises another format" in err and "risks.csv," in err
    assert not (tmp_path / name).exists()


def test_advice_of_several_values_repeats_its_option(run, tmp_path):
    rows = "".join(f"{i},{i % 3},{'NA' if i == 4 else 'ab'[i % 2]}\n" for i in range(30))
    (tmp_path / "units.csv").write_text("y,x,g\nsize,age,arm\ncm,years,-\n" + rows)
    assert "--skip-lines 2 --skip-lines 3;" in run("fit y~. units.csv")[2]
    fit = "fit y~. units.csv --skip-lines 2 --skip-lines 3 --ntree 2"
    assert "--extra-na-values 99 instead" in run(f"{fit} --na-values 99")[2]
    assert run(f"{fit} --extra-na-values 99 --na-values ''")[::2] == (0, "")


def test_predict_names_the_class_and_its_probabilities(run):
    run(f"fit '{FORMULAS['class']}' data.csv --ntree 10 -o m.rfsrc")
    found = table(run("predict m.rfsrc data.csv")[1])
    assert list(found) == ["predicted", "probability.p", "probability.q", "probability.r"]
    assert found["predicted"].tolist() == rf.load("m.rfsrc").predict("data.csv").class_.tolist()


@pytest.mark.parametrize(("family", "column"), [("surv", "survival.7.5"), ("surv-CR", "cif.2.7.5")])
def test_predict_adds_curves_at_the_times_asked_for(run, family, column):
    run(f"fit '{FORMULAS[family]}' data.csv --ntree 10 -o m.rfsrc")
    assert run("predict m.rfsrc data.csv --times 2,7.5 -o out.csv") == (0, "", "")
    curves = np.asarray(rf.load("m.rfsrc").predict("data.csv").curves(times=[7.5]))
    np.testing.assert_allclose(pd.read_csv("out.csv")[column], curves.reshape(80, -1)[:, -1])


def test_predict_adds_a_quantile_forests_quantiles(run):
    options = {"prob": [0.25, 0.5], "ntree": 10, "seed": 1}
    for family, prefix in [("regr", ""), ("mix+", "z.")]:
        rf.save(fit := rf.quantreg(FORMULAS[family], "data.csv", **options), "m.rfsrc")
        expected = fit.predict("data.csv").quantreg
        found = table(run("predict m.rfsrc data.csv")[1])
        np.testing.assert_allclose(
            found[[f"{prefix}q.25", f"{prefix}q.50"]],
            (expected["z"] if prefix else expected).quantiles,
        )


def test_predict_writes_an_optimal_trees_theta_leaf_and_survival(run):
    tree = rf.optimal_survival_tree("Surv(time, status) ~ smooth", "data.csv", max_depth=1)
    rf.save(tree, "m.rfsrc")
    with_holes(simulate(80), 0.1, columns=["smooth"]).to_csv("new.csv")
    out = run("predict m.rfsrc new.csv --times 7.5")[1]
    found, expected = table(out).dropna(), tree.predict("new.csv", times=7.5, na_action="na.omit")
    assert list(found) == ["predicted", "leaf", "survival.7.5"]
    np.testing.assert_allclose(found, np.c_[expected.predicted, expected.leaf, expected.survival])
    assert {line.split(",")[2] for line in out.splitlines()[1:]} == {"", *map(str, expected.leaf)}


def test_predict_writes_an_imputers_completed_rows(run):
    data = simulate(80)[["smooth", "tied", "flag"]]
    rf.save(imputer := rf.impute_learn(data=data, target_mode="all", ntree=5, seed=1), "m.rfsrc")
    with_holes(data, 0.2).to_csv("new.csv")
    expected = imputer.predict("new.csv").reset_index(drop=True).astype({"flag": str})
    found = table(run("predict m.rfsrc new.csv --cores 1")[1])
    pd.testing.assert_frame_equal(found.reset_index(drop=True), expected)


@pytest.mark.parametrize("path", GENERALIZED, ids=lambda path: path.stem)
def test_predict_writes_a_generalized_forests_estimates(run, path):
    forest = rf.load(path)
    forest.X_orig.to_csv("new.csv", index=False)
    status, out, err = run(f"predict '{path}' new.csv --cores 1")
    assert (status, err) == (0, "")
    expected = pd.DataFrame(forest.predict(forest.X_orig).predictions)
    np.testing.assert_allclose(table(out), expected)


def test_a_generalized_forests_columns_are_named_by_their_labels(run):
    data = simulate(80)
    x, options = data[["smooth"]], {"num_trees": 20, "seed": 1}
    rf.save(rf.grf.survival_forest(x, data["time"], data["status"], **options), "s.rfsrc")
    rf.save(rf.grf.lm_forest(x, data[["y", "z"]], data[["tied"]], **options), "lm.rfsrc")
    assert run("predict s.rfsrc data.csv --times 7.5,2")[1].startswith(
        "row,survival.2,survival.7.5\n"
    )
    assert run("predict lm.rfsrc data.csv")[1].startswith("row,predicted.y.tied,predicted.z.tied\n")
    assert run("predict lm.rfsrc data.csv --times 2") == (
        1,
        "",
        "rfsrc: error: --times does not apply to this generalized forest.\n",
    )


def test_predict_refuses_an_unsupervised_forest(run):
    run("fit '~ smooth + tied' data.csv --ntree 5 -o m.rfsrc")
    status, out, err = run("predict m.rfsrc data.csv")
    assert (status, out) == (1, "")
    assert "no outcome to predict" in err


def test_a_row_that_lacks_a_predictor_keeps_its_place(run):
    simulate(3).assign(smooth=[0.5, np.nan, 1.5]).to_csv("new.csv")
    status, out, err = run("predict y.rfsrc new.csv")
    assert table(out)["predicted"].isna().to_dict() == {1: False, 2: True, 3: False}
    assert status == 0
    assert err == (
        "rfsrc: warning: 1 of 3 rows lack a predictor, and are left blank. "
        "Use --na-action na.impute to predict them.\n"
    )
    assert table(run("predict y.rfsrc new.csv --na-action na.impute")[1]).notna().all(axis=None)


def test_text_that_a_spreadsheet_would_run_is_written_as_text(run):
    names = ["=1+1", "@SUM(A1)", "+a", "-a", "a;=1", 'x,"y"', "-3.5", "a-b"]
    data = pd.DataFrame({"=id": names, "x": range(8), "y": -1.0, "class": ["=a", "=b"] * 4})
    data.to_parquet("odd.parquet")
    run("fit 'cbind(y, class) ~ x' odd.parquet --ntree 5 --nodesize 1 -o m.rfsrc")
    found = table(run("predict m.rfsrc odd.parquet --row-names =id")[1])
    assert list(found.index) == ["'=1+1", "'@SUM(A1)", "'+a", "'-a", "a;'=1", *names[5:]]
    assert found.index.name == "'=id"
    assert set(found["class.predicted"]) <= {"'=a", "'=b"}
    assert (found["y.predicted"] == -1).all()


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        ("", 2, "See 'rfsrc --help'"),
        ("fit y~.", 2, "required: DATA"),
        ("fit y~. data.csv --ntree many", 2, "--ntree"),
        ("fit y~. data.csv --ntree 0", 1, "ntree must be"),
        ("fit yy~. data.csv", 1, "Did you mean 'y'"),
        ("fit y~. absent.csv", 1, "absent.csv: No such file"),
        ("fit y~. data.csv -o absent/m.rfsrc", 1, "No such folder"),
        ("fit y~. data.csv -o ./data.csv", 1, "would replace the input"),
        ("predict y.rfsrc data.csv -o y.rfsrc", 1, "would replace the input"),
        ("predict y.rfsrc data.csv -o -", 1, "Without it, results go to standard output"),
        ("predict data.csv y.rfsrc", 1, "not an rfsrc model"),
        ("predict y.rfsrc data.csv --times 1", 1, "times"),
        ("fit 'y ~ shlex.quote(id)' data.csv", 1, "neither built in"),
    ],
)
def test_a_fault_gives_one_line_and_changes_no_file(run, tmp_path, line, status, message):
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    found, out, err = run(line)
    assert (found, out, err.count("\n")) == (status, "", 1)
    assert err.startswith("rfsrc: error: ")
    assert message in err
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_the_option_that_a_message_names_settles_the_matter(run, tmp_path):
    (tmp_path / "de.csv").write_text("y;x\n" + "".join(f"{i},125;{i}\n" for i in range(1, 40)))
    assert "--decimal . or --decimal ," in re.sub("['\"]", "", run("fit y~x de.csv")[2])
    assert run("fit y~x de.csv --decimal , --ntree 5 -o m.rfsrc")[0] == 0
    assert rf.load("m.rfsrc").yvar.iloc[0] == 1.125


@pytest.mark.parametrize(
    ("fault", "status"), [(KeyboardInterrupt(), 130), (OSError(28, "Full"), 1)]
)
def test_a_failure_while_writing_leaves_the_earlier_file(run, tmp_path, monkeypatch, fault, status):
    def write_half(_, file):
        file.write(b"row,pre")
        raise fault

    (tmp_path / "out.csv").write_text("earlier")
    monkeypatch.setattr(commands, "write_csv", write_half)
    assert run("predict y.rfsrc data.csv -o out.csv")[0] == status
    assert (tmp_path / "out.csv").read_text() == "earlier"
    assert {path.name for path in tmp_path.iterdir()} == {"data.csv", "y.rfsrc", "out.csv"}


@posix_only
def test_an_output_that_is_no_regular_file_is_not_replaced(run, tmp_path):
    os.mkfifo("pipe")
    assert "Not a regular file" in run("predict y.rfsrc data.csv -o pipe")[2]
    assert (tmp_path / "pipe").is_fifo()


def test_a_closed_pipe_ends_the_command_quietly(run):
    reading, writing = os.pipe()
    os.close(reading)
    line = [*COMMAND, "predict", "y.rfsrc", "data.csv"]
    done = subprocess.run(line, stdout=writing, stderr=subprocess.PIPE, check=False)
    os.close(writing)
    assert (done.returncode, done.stderr) == (141, b"")


@posix_only
def test_ctrl_c_gives_one_line(run, tmp_path):
    os.mkfifo("slow.csv")
    with subprocess.Popen(
        [*COMMAND, "fit", "y~.", "slow.csv", "--ntree", "1000000"],
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        # This returns once the command reads, so it has started by then.
        (tmp_path / "slow.csv").write_bytes((tmp_path / "data.csv").read_bytes())
        process.send_signal(signal.SIGINT)
        assert process.communicate()[1] == b"rfsrc: error: interrupted\n"
    assert process.returncode == 130


INTERRUPTED_START = """
import signal, sys
from importlib.metadata import entry_points
signal.signal(signal.SIGINT, signal.{handler})
def interrupt(event, details):
    if event == {event!r} and str(details[0]).endswith({subject!r}):
        signal.raise_signal(signal.SIGINT)
sys.addaudithook(interrupt)
sys.exit(entry_points(group="console_scripts")["rfsrc"].load()())
"""


@posix_only
@pytest.mark.parametrize(
    ("handler", "event", "subject", "expected"),
    [
        ("default_int_handler", "import", "pandas", (-signal.SIGINT, b"")),
        ("default_int_handler", "open", "data.csv", (130, b"rfsrc: error: interrupted\n")),
        ("SIG_IGN", "import", "pandas", (0, b"")),
    ],
)
@pytest.mark.slow
def test_ctrl_c_gives_no_traceback_however_early(run, handler, event, subject, expected):
    code = INTERRUPTED_START.format(handler=handler, event=event, subject=subject)
    line = [sys.executable, "-c", code, "predict", "y.rfsrc", "data.csv"]
    done = subprocess.run(line, capture_output=True, check=False)
    assert (done.returncode, done.stderr) == expected


def test_info_describes_the_build_and_loads_no_heavy_library(run, monkeypatch):
    monkeypatch.setenv("RF_CORES", "3")
    monkeypatch.setenv("RF_VECTOR", "baseline")
    monkeypatch.setenv("PYTHONPROFILEIMPORTTIME", "1")
    done = subprocess.run([*COMMAND, "info"], capture_output=True, text=True, check=True)
    facts = dict(line.split(": ") for line in done.stdout.splitlines())
    assert (facts["Version"], facts["Vector path"]) == (rf.__version__, "baseline")
    assert (facts["OpenMP"], facts["Threads"]) == ("yes" if HAS_OPENMP else "no", "3")
    imported = {line.split()[-1] for line in done.stderr.splitlines()}
    assert "numpy" in imported
    assert not imported & {"formulaic", "matplotlib", "scipy", "statsmodels"}


def test_help_and_the_manual_list_every_option(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["fit", "--help"])
    shown, manual = capsys.readouterr().out, (ROOT / "docs" / "command-line.md").read_text("utf-8")
    for flag in map(flag_for, GROW_OPTIONS | READ_OPTIONS):
        assert flag in shown
        assert flag in manual


def test_validate_prints_and_writes_the_librarys_result(run):
    forest = rf.rfsrc(FORMULAS["surv"], "data.csv", 10, seed=1)
    models = {"forest": forest, "cox": rf.cox(FORMULAS["surv"], "data.csv", penalty=1)}
    for name, model in models.items():
        rf.save(model, f"{name}.rfsrc")
    simulate(80, seed=1).to_csv("new.csv", sep=";")
    options = "--times 5,10 --level 0.9 --sep ';' -o scores.csv --contrasts pairs.csv"
    status, out, err = run(f"validate forest.rfsrc cox.rfsrc new.csv {options}")
    expected = rf.validate(models, "new.csv", times=[5, 10], level=0.9)
    assert (status, out, err) == (0, f"{expected}\n", "")
    pd.testing.assert_frame_equal(pd.read_csv("scores.csv"), expected.scores)
    pd.testing.assert_frame_equal(pd.read_csv("pairs.csv"), expected.contrasts)
    assert "2-fold" in run("validate forest.rfsrc cox.rfsrc --folds 2")[1]
    assert "out of bag" in run("validate y.rfsrc")[1]


def test_report_writes_a_page_with_the_names_given(run, monkeypatch):
    monkeypatch.setattr("rfsrc.plots.figure.Plot.savefig", lambda *_, **__: None)
    rf.save(rf.rfsrc(FORMULAS["surv-CR"], "data.csv", 30, seed=1), "m.rfsrc")
    options = "--times 14 --time-unit weeks=7 --cause 2 --cause-names 2=relapse --nvar 0 --title T"
    assert run(f"report m.rfsrc page.html {options}") == (0, "", "")
    page = Path("page.html").read_text(encoding="utf-8")
    assert all(text in page for text in ("<h1>T</h1>", "AUC at 2 weeks", "Events: relapse"))


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        ("report y.rfsrc data.csv", 2, "-o report.html"),
        ("report y.rfsrc data.csv -o data.csv", 1, "would replace the input"),
        ("report y.rfsrc -o r.pdf", 1, "ends in .html"),
        ("report y.rfsrc -o r.html --cause-names death", 2, "1=Death"),
        ("validate y.rfsrc -o s.xlsx", 1, "Scores are written as CSV"),
        ("validate y.rfsrc -o s.csv --contrasts s.csv", 1, "a file of their own"),
        ("validate y.rfsrc --sep tab", 2, "there is no DATA"),
    ],
)
def test_validate_and_report_refuse_before_writing(run, line, status, message):
    found, _, err = run(line)
    assert found == status and message in err
    assert sorted(each.name for each in Path().iterdir()) == ["data.csv", "y.rfsrc"]


def test_the_manual_lists_the_options_of_validate_and_report():
    manual = (ROOT / "docs" / "command-line.md").read_text(encoding="utf-8")
    assert [
        name for name in VALIDATE_OPTIONS | REPORT_OPTIONS if flag_for(name) not in manual
    ] == []
