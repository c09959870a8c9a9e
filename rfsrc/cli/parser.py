"""The commands' options and their help. Each option is the library's argument of that name."""

import argparse
from collections.abc import Callable
from typing import Any, NoReturn

from rfsrc import __version__

Option = dict[str, Any]  # the settings of `add_argument`
Given = dict[str, Any]  # the options that a command line has, by name


class UsageError(Exception):
    pass


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message}. See '{self.prog} --help'.")


def _count(text: str) -> Option:
    return {"type": int, "metavar": "N", "help": text}


def _word(metavar: str, text: str) -> Option:
    return {"metavar": metavar, "help": text}


def _repeated(metavar: str, text: str, kind: Callable[[str], Any] = str) -> Option:
    return _word(metavar, f"{text}; may be repeated") | {"action": "append", "type": kind}


def _separator(text: str) -> str:
    return "\t" if text in ("tab", r"\t") else text


def _numbers(text: str) -> list[float]:
    try:
        return [float(each) for each in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected numbers such as 30,365; got {text!r}") from None


def _time_unit(text: str) -> str | tuple[str, float]:
    name, has_length, length = text.partition("=")
    return (name, _numbers(length)[0]) if has_length else name


def _cause_name(text: str) -> tuple[str, str]:
    code, has_name, name = text.partition("=")
    if not has_name:
        raise argparse.ArgumentTypeError(f"expected a code and a name, as in 1=Death; got {text!r}")
    return code.strip(), name


def _by_column(text: str) -> tuple[str, str]:
    column, has_value, value = text.partition("=")
    if not has_value:
        raise argparse.ArgumentTypeError(f"expected a column, '=' and its value; got {text!r}")
    return column, value


def _range(text: str) -> tuple[str, list[float]]:
    column, limits = _by_column(text)
    return column, _numbers(limits)


_CORES = _count("number of threads (default: RF_CORES, OMP_NUM_THREADS or every processor)")
GROW_OPTIONS: dict[str, Option] = {
    "ntree": _count("number of trees (default: 500)"),
    "mtry": _count(
        "number of variables tried at each node (default: p/3 for regression, else sqrt(p))"
    ),
    "nodesize": _count(
        "a node needs twice this many in-bag cases to split "
        "(default: 15 for survival, 5 for regression, 1 for classification)"
    ),
    "nodedepth": _count("greatest depth of a tree (default: no limit)"),
    "nsplit": _count("random split points for each variable; 0 tries them all (default: 10)"),
    "oblique": {"action": "store_const", "const": True, "help": "split on linear combinations"},
    "splitrule": _word("RULE", "splitting rule, such as logrank, logrankCR, mse, gini or random"),
    "importance": _word(
        "KIND", "print variable importance: permute (if no KIND is given), random or anti"
    )
    | {"nargs": "?", "const": "permute"},
    "block_size": _count("number of trees in a block for importance (default: 10)"),
    "bootstrap": _word(
        "HOW", "by.root to resample the rows for each tree (the default), or none to use them all"
    ),
    "samptype": _word("HOW", "swor to sample without replacement (the default), or swr with it"),
    "sampsize": _count(
        "number of rows drawn for each tree (default: 63.2%% for swor, all for swr)"
    ),
    "na_action": _word("ACTION", "for missing values: na.omit (the default), na.impute or na.mia"),
    "nimpute": _count("rounds of imputation for na.impute (default: 1)"),
    "ntime": _count("number of times at which curves are kept; 0 for all (default: 150)"),
    "cause": _count("status code of the cause to split for, with competing risks"),
    "perf_type": _word(
        "MEASURE",
        "error measure: none; brier for survival or classes; misclass or gmean for classes",
    ),
    "case_wt": _word("COLUMN", "the rows' relative probabilities of being drawn"),
    "sample_weights": _word("COLUMN", "the rows' weights in splits and leaves"),
    "clusters": _word("COLUMN", "groups of rows that are drawn together"),
    "id": _word("COLUMN", "the subject of each row, with Surv(start, stop, status)"),
    "seed": _count("gives identical results on any number of threads (default: drawn and printed)"),
    "cores": _CORES,
}
PREDICT_OPTIONS: dict[str, Option] = {
    "times": _word(
        "T,T,...",
        "add the survival probability, or each cause's cumulative incidence, at these times",
    )
    | {"type": _numbers},
    "na_action": _word(
        "ACTION", "for a row that lacks a predictor: na.omit leaves it blank, na.impute predicts it"
    ),
    "seed": _count("fixes the random draws of na.impute (default: the model's seed)"),
    "cores": _CORES,
}
VALIDATE_OPTIONS: dict[str, Option] = {
    "times": _word(
        "T,T,...", "the times at which risks are scored (default: the median event time)"
    )
    | {"type": _numbers},
    "formula": _word("FORMULA", "the outcome, if DATA names it otherwise: 'Surv(t, dead) ~ 1'"),
    "cause": _count("status code of the competing risk to score"),
    "m_target": _word("OUTCOME", "the outcome of a multivariate forest to score"),
    "thresholds": _word("P,P,...", "the risks for net benefit (default: 0.1,0.2,0.5)")
    | {"type": _numbers},
    "cens_model": _word("MODEL", "how censoring is estimated: km (the default) or cox"),
    "folds": _count("cross-validate with this many folds"),
    "repeats": _count("number of times to repeat the cross-validation (default: 1)"),
    "sample_weights": _word("COLUMN", "the rows' weights"),
    "clusters": _word("COLUMN", "groups of dependent rows"),
    "na_action": _word(
        "ACTION", "for a row that lacks a predictor: na.omit leaves it out, na.impute predicts it"
    ),
    "level": _word("P", "the confidence level (default: 0.95)") | {"type": float},
    "seed": _count("fixes the folds and the refits (default: the first model's seed)"),
    "cores": _CORES,
}
REPORT_OPTIONS: dict[str, Option] = {
    "title": _word("TEXT", "the report's heading"),
    "time_unit": _word("NAME[=LENGTH]", "the unit in which to show times, as in years=365.25")
    | {"type": _time_unit},
    "cause_names": _repeated("CODE=NAME", "the name of an event, as in 1=Relapse", _cause_name),
    "nvar": _count("number of variables whose effects are drawn (default: 4)"),
}
EXPORT_OPTIONS: dict[str, Option] = {
    "times": _word("T,T,...", "the times of the survival probabilities or risks")
    | {"type": _numbers},
    "title": _word("TEXT", "the calculator's heading"),
    "labels": _repeated("COLUMN=TEXT", "what the form calls a column", _by_column),
    "units": _repeated("COLUMN=TEXT", "a column's unit", _by_column),
    "ranges": _repeated("COLUMN=LOW,HIGH", "the limits beyond which the form warns", _range),
    "time_unit": REPORT_OPTIONS["time_unit"],
    "cause_names": REPORT_OPTIONS["cause_names"],
}
READ_OPTIONS: dict[str, Option] = {
    "table": _word("NAME", "the sheet of a workbook, or the data frame of an R file"),
    "row_names": _word("COLUMN", "a column that labels the rows, and is not a predictor"),
    "encoding": _word("NAME", "the encoding of text that is not Unicode, such as cp1251"),
    "sep": _word("CHARACTER", "the separator between fields, or the word tab")
    | {"type": _separator},
    "decimal": _word("MARK", "the decimal mark, '.' or ','"),
    "header_line": _count("the line with the column names, counted from 1; 0 if there is none"),
    "skip_lines": _repeated("N", "a line to leave out", int),
    "na_values": _repeated("TEXT", "a value that means missing, in place of NA and the like"),
    "extra_na_values": _repeated("TEXT", "a value that means missing, besides NA and the like"),
    "as_text": _repeated("COLUMN", "a column to keep as text"),
    "date_format": _word("FORMAT", "the format of dates, such as %%d/%%m/%%Y"),
    "no_value_labels": {
        "dest": "value_labels",
        "action": "store_false",
        "help": "keep the codes of Stata, SPSS and haven, rather than make factors",
    },
}

_DATA = "a CSV, TSV, R, Excel, Stata, SPSS, SAS or Parquet file"
_EXAMPLES = """examples:
  rfsrc fit 'Surv(time, status) ~ .' veteran.csv --importance -o veteran.rfsrc
  rfsrc predict veteran.rfsrc patients.xlsx --times 30,365 -o risks.csv
  rfsrc validate veteran.rfsrc cohort.csv --times 90
  rfsrc report veteran.rfsrc cohort.csv --times 90 -o report.html
  rfsrc export veteran.rfsrc --times 30,365 -o calculator.html"""


def flag_for(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def build_parser() -> argparse.ArgumentParser:
    style: dict[str, Any] = {
        "formatter_class": argparse.RawDescriptionHelpFormatter,
        "argument_default": argparse.SUPPRESS,  # the library's defaults hold
        "allow_abbrev": False,  # a new option must not break a script
    }
    parser = _Parser(
        prog="rfsrc",
        description="Random forests for survival, competing risks, regression and classification.",
        epilog=_EXAMPLES,
        **style,
    )
    parser.add_argument("--version", action="version", version=f"rfsrc {__version__}")
    commands = parser.add_subparsers(
        dest="command", required=True, metavar="{fit,predict,validate,report,export,info}"
    )

    def command(name: str, usage: str, text: str) -> argparse.ArgumentParser:
        sentence = f"{text[0].upper()}{text[1:]}."
        return commands.add_parser(
            name, help=text, description=sentence, usage=f"%(prog)s {usage}", **style
        )

    fit = command("fit", "FORMULA DATA [-o MODEL] [options]", "grow a forest and print its summary")
    fit.add_argument(
        "formula", **_word("FORMULA", "in quotes: 'y ~ .' or 'Surv(time, status) ~ .'")
    )
    fit.add_argument("data", **_word("DATA", _DATA))
    fit.add_argument("-o", "--output", **_word("MODEL", "save the model in this file"))
    _add_group(fit, "growing", GROW_OPTIONS)

    predict = command("predict", "MODEL DATA [-o CSV] [options]", "write predictions as CSV")
    predict.add_argument(
        "model", **_word("MODEL", "a file from 'rfsrc fit -o' or rfsrc.save, or R's")
    )
    predict.add_argument("data", **_word("DATA", _DATA))
    predict.add_argument("-o", "--output", **_word("CSV", "write here, not to standard output"))
    _add_group(predict, "predicting", PREDICT_OPTIONS)

    validate = command(
        "validate",
        "MODEL... [DATA] [-o CSV] [options]",
        "print scores and contrasts with intervals",
    )
    validate.add_argument("-o", "--output", **_word("CSV", "write the scores here too"))
    validate.add_argument("--contrasts", **_word("CSV", "write the contrasts here too"))
    report = command(
        "report", "MODEL... [DATA] -o HTML [options]", "validate, and write a report as HTML"
    )
    report.add_argument("-o", "--output", **_word("HTML", "the file to write"))
    _add_group(report, "presenting", REPORT_OPTIONS)
    for each in (validate, report):
        files = (
            "one or more models, and then the new rows; if the last of several files is a model, "
            "its name must end in .rfsrc. Without DATA, the models are validated internally"
        )
        each.add_argument("files", nargs="+", **_word("MODEL... [DATA]", files))
        _add_group(each, "validating", VALIDATE_OPTIONS)

    export = command(
        "export", "MODEL -o FILE [options]", "write a model as ONNX, or as a calculator in HTML"
    )
    export.add_argument("model", **_word("MODEL", "a saved model, or a forest that R saved"))
    export.add_argument("file", nargs="?", **_word("FILE", "the same as -o FILE"))
    export.add_argument("-o", "--output", **_word("FILE", "its name ends in .onnx or .html"))
    _add_group(export, "exporting", EXPORT_OPTIONS)

    for each in (predict, validate, report, export):
        each.add_argument("--name", **_word("NAME", "which fit, in an R file that holds several"))
    for each in (fit, predict, validate, report):
        each.epilog = _EXAMPLES
        _add_group(each, "reading DATA (a message says when one is needed)", READ_OPTIONS)
    command("info", "", "print the version, OpenMP, vector path and threads")
    return parser


def _add_group(parser: argparse.ArgumentParser, title: str, options: dict[str, Option]) -> None:
    group = parser.add_argument_group(title)
    for name, settings in options.items():
        group.add_argument(flag_for(name), **settings)
