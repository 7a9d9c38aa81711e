"""Answers in a terminal and in a notebook."""

import csv
import io
import subprocess
import sys
from dataclasses import replace
from html.parser import HTMLParser
from pathlib import Path

import pytest
from arrays import white_array
from commands import run
from timed import clean_array

import ptaselect

pytestmark = pytest.mark.filterwarnings("ignore::ptaselect.InputWarning")

NAME = "<script>$x$&"


@pytest.fixture(scope="module")
def answers():
    pulsars = clean_array(3, spread=0.5, n_toas=30)
    array = ptaselect.Array({"a": [replace(pulsars[0], name=NAME), *pulsars[1:]]}, combine=True, harmonics=2)
    comparison = array.compare(size=3)
    return [
        *(array, array.inspect(), array.inspect()[0], array.rank(), array.forecast(years=1), array.fit()),
        *(array.measure(), comparison, comparison.measurement, comparison.combination, comparison.methods[0]),
    ]


def test_a_users_text_stays_text_in_html(answers):
    for answer in answers:
        parser, tags, texts = HTMLParser(), set(), []
        parser.handle_starttag, parser.handle_data = lambda tag, _, tags=tags: tags.add(tag), texts.append
        parser.feed(answer._repr_html_())
        assert "table" in tags and tags <= {"div", "p", "table", "thead", "tbody", "tr", "th", "td"}
        assert NAME in "".join(texts), type(answer)


def test_a_repr_is_a_few_lines_of_what_the_terminal_shows(answers):
    study = ptaselect.read_study(Path(__file__).parents[1] / "released/7674ecf.h5")
    large = ptaselect.Array(white_array(80, n_toas=20))
    for answer in [*answers, study, large, large.rank("rms"), large.forecast()]:
        assert 1 < len(repr(answer).splitlines()) < 45 and len(repr(answer)) < 3000, type(answer)
    ranking, printed = ptaselect.rank("meertime", "rms"), run("rank", "meertime", "--method", "rms")
    assert str(ranking).startswith(printed.stdout)
    assert repr(ranking).split()[:40] == printed.stdout.split()[:40]
    assert len(repr(large.pulsars)) < 80 * 120


@pytest.mark.parametrize("form", ["to_pandas", "to_astropy"])
def test_tables_hold_what_the_csv_holds(answers, form):
    for answer in answers:
        header, *rows = csv.reader(io.StringIO(answer._rows().csv()))
        table = getattr(answer, form)()
        assert (list(table.columns), len(table)) == (header, len(rows))
    forecast, table = answers[4], getattr(answers[4], form)()
    assert table["snr_b"][0] == forecast.snr_b
    assert (table["snr_b"].isna() if form == "to_pandas" else table["snr_b"].mask)[1]


def test_neither_pandas_nor_astropy_is_needed():
    program = (
        "import sys; sys.modules.update(pandas=None, astropy=None, IPython=None); import ptaselect\n"
        "assert '<table' in ptaselect.Array('uniform').rank('rms', size=2)._repr_html_()"
    )
    subprocess.run([sys.executable, "-c", program], check=True)


def test_a_notebook_shows_one_bar_and_then_none(tmp_path):
    from jupyter_client.manager import KernelManager

    cell = (
        f"import sys; sys.path[:0] = {sys.path!r}\nimport ptaselect, timed\n"
        "ptaselect.fit(timed.clean_array(2, n_toas=30), harmonics=2)"
    )
    messages = []
    manager = KernelManager(transport="ipc", ip=str(tmp_path / "k"))
    manager.start_kernel()
    try:
        (kernel := manager.blocking_client()).start_channels()
        kernel.wait_for_ready(timeout=120)
        kernel.execute_interactive(cell, output_hook=messages.append, timeout=120)
        kernel.stop_channels()
    finally:
        manager.shutdown_kernel(now=True)
    shown = [(m["msg_type"], m["content"]["data"]["text/html"]) for m in messages if "data" in m["content"]]
    assert [kind for kind, _ in shown].count("display_data") == 1
    assert "<progress" in shown[0][1] and "Fitting the noise" in shown[0][1]
    assert shown[-2] == ("update_display_data", "")
    assert shown[-1][0] == "execute_result" and "<table" in shown[-1][1]
