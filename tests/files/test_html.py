"""Names, labels and row names from a file stay text in a notebook."""

from html.parser import HTMLParser

import pandas as pd
import pytest
from support import simulate

import rfsrc as rf

MARKUP = "<mark>&\"'$x^2$"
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
    result, open_classes = RESULTS[name](), []

    def start(tag, attributes):
        tags.append(tag)
        open_classes.append(dict(attributes).get("class", ""))

    def text(content):
        texts.append(content)
        # MathJax 2 and 3 each skip what lies within one class. A plain frame is pandas' to show.
        if "$" in content and not isinstance(result, pd.DataFrame):
            assert {"tex2jax_ignore", "mathjax_ignore"} <= set(" ".join(open_classes).split())

    parser.handle_starttag, parser.handle_data = start, text
    parser.handle_endtag = lambda _: open_classes.pop()
    parser.feed(result._repr_html_())
    assert "mark" not in tags
    assert "<mark>&" in "".join(texts)
    assert "$x^2$" in "".join(texts)
