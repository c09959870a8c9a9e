"""Names, labels and row names from a file stay text in a notebook."""

from html.parser import HTMLParser

import pandas as pd
import pytest
from support import simulate

import rfsrc as rf

MARKUP = "<mark>&\"'"
FEW = {"ntree": 20, "seed": 1}


def marked_data():
    data = simulate(80)[["smooth", "tied", "group", "y", "flag", "time", "status"]]
    for name in ("group", "flag"):
        data[name] = data[name].cat.rename_categories(lambda level: MARKUP + level)
    data.index = pd.Index(MARKUP + data.index, name=MARKUP)
    return data.add_prefix(MARKUP)


DATA = marked_data()
NUMBER, CLASS = f"`{MARKUP}y` ~ .", f"`{MARKUP}flag` ~ ."
SURVIVAL = f"Surv(`{MARKUP}time`, `{MARKUP}status`) ~ ."


def fit(formula=CLASS):
    return rf.rfsrc(formula, DATA, importance=True, **FEW)


RESULTS = {
    "fit": fit,
    "prediction": lambda: fit().predict(DATA),
    "tree": lambda: rf.get_tree(fit(), 0),
    "minimal depth": lambda: rf.max_subtree(fit()),
    "selection": lambda: rf.var_select(fit()),
    "subsample": lambda: rf.subsample(fit(), B=3),
    "holdout": lambda: rf.holdout_vimp(CLASS, DATA, ntree=200, seed=1),
    "partial": lambda: rf.partial(fit(), partial_xvar=MARKUP + "group"),
    "imputer": lambda: rf.impute_learn(data=DATA, target_mode="all", **FEW),
    "optimal tree": lambda: rf.optimal_survival_tree(SURVIVAL, DATA, max_depth=2),
}


@pytest.mark.parametrize("name", RESULTS)
def test_markup_in_the_data_is_shown_and_not_obeyed(name):
    tags, texts, parser = [], [], HTMLParser()
    parser.handle_starttag = lambda tag, _: tags.append(tag)
    parser.handle_data = texts.append
    parser.feed(RESULTS[name]()._repr_html_())
    assert "mark" not in tags
    assert "<mark>&" in "".join(texts)
