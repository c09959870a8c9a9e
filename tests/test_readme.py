"""The README's example runs, and shows what it really gives."""

import re

import pytest
from matplotlib.image import imread
from support import ROOT

README = (ROOT / "README.md").read_text(encoding="utf-8")


def block(language):
    (text,) = re.findall(rf"^```{language}\n(.*?)^```", README, re.DOTALL | re.MULTILINE)
    return text


@pytest.mark.slow
def test_the_example_prints_and_draws_what_the_readme_shows(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec(block("python"), {})
    assert capsys.readouterr().out == block("text")
    # Pixels differ between versions of matplotlib and of its fonts; the size does not.
    assert imread("survival.png").shape == imread(ROOT / "docs" / "survival.png").shape


@pytest.mark.parametrize("target", sorted(set(re.findall(r"\bmake (\w+)(?=`| +#)", README))))
def test_the_makefile_has_each_target_that_the_readme_names(target):
    assert f"\n{target}:" in (ROOT / "Makefile").read_text(encoding="utf-8")


def test_every_link_leads_to_a_file():
    links = re.findall(r"\]\((?!https?:)([^)#]+)", README)
    assert links
    assert [link for link in links if not (ROOT / link).exists()] == []
