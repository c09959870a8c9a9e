"""Suggestions for misspelt names."""

from rfsrc.utils.messages import suggest


def test_r_spelling_suggests_the_python_one():
    assert suggest("na.action", ["ntree", "na_action"]) == " Did you mean 'na_action'?"
    assert suggest("regrOutput", ["regr_output"]) == " Did you mean 'regr_output'?"


def test_nearest_two_of_many_names_are_suggested():
    known = [*(f"gene{i}" for i in range(20_000)), "albumin", "albumen2"]
    assert suggest("albumn", known) == " Did you mean 'albumin' or 'albumen2'?"


def test_nothing_is_suggested_when_nothing_is_near():
    assert suggest("weight", ["age", "sex"]) == suggest("weight", []) == ""
