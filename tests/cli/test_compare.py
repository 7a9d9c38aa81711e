import shlex
from html.parser import HTMLParser

import numpy as np
import pytest
from arrays import uneven_array
from commands import array_of, refusal, run

import ptaselect
from ptaselect.plots.report import sky_figure

NAMES = ["<script>alert(1)</script>", r"$\x$", "=1+1", "{{7*7}}", "a'><img src=x>", "F"]


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.links, self.texts = set(), [], []
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.links += [value for name, value in attrs if name in ("src", "href")]

    def handle_data(self, data):
        self.texts.append(data)


@pytest.fixture
def array(tmp_path):
    return array_of(tmp_path / "<b>array.csv", NAMES)


@pytest.mark.parametrize("test", ["curn", "systematics"])
def test_the_command_writes_the_page_of_the_whole_comparison(array, tmp_path, test):
    arguments = ["compare", str(array), "-o", str(tmp_path / "report.html"), "--size", "5", "--test", test]
    run(*arguments)
    whole = ptaselect.compare(array, size=5, test=test)
    assert np.isfinite([each.ln_ratio_systematics for each in whole.methods]).all()
    expected = whole.html(shlex.join(["ptaselect", *arguments]))
    assert Page((tmp_path / "report.html").read_text("utf-8")).texts == Page(expected).texts


def test_the_page_is_self_contained_and_names_stay_text(array, tmp_path):
    output = tmp_path / "report.html"
    output.write_text("an earlier page")
    arguments = ["compare", str(array), "-o", str(output), "--size", "4", "--dm-convention", "temponest"]
    result = run(*arguments)
    page, expected = Page(output.read_text("utf-8")), ptaselect.rank(array, size=4)
    assert "script" not in page.tags and all(link.startswith(("data:", "#")) for link in page.links)
    assert all(name in page.texts for name in NAMES)
    assert (
        ", ".join(expected.names) in "".join(page.texts)
        and f"{expected.pulsars[-1].fraction:.1%}" in page.texts
    )
    assert shlex.join(["ptaselect", *arguments]) in page.texts
    warning = "the DM convention applies only to files with real TOAs"
    assert warning in page.texts and warning in result.stderr
    assert sorted(tmp_path.iterdir()) == [array, output]


@pytest.mark.parametrize("test", ["curn", "systematics"])
def test_every_method_is_measured_as_a_forecast_would(test):
    pulsars, options = uneven_array(8), {"exclude": "P1", "gamma": 4}
    result = ptaselect.compare(pulsars, size=4, test=test, start="P5", **options)
    assert result.names == ptaselect.rank(pulsars, size=4, test=test, start="P5", **options).names
    assert (result.start, result.excluded, len(result.array)) == (("P5",), ("P1",), 7)
    waves = {p.name: p.score for p in ptaselect.rank(pulsars, "cgw", size=7, exclude="P1").pulsars}
    for method in result.methods:
        expected = ptaselect.forecast(pulsars, method.names[:4], **options)
        for figure in ("ln_ratio_curn", "ln_ratio_systematics", "snr_b", "n_toas"):
            assert getattr(method, figure)[3] == pytest.approx(getattr(expected, figure), rel=1e-4)
        assert method.cgw_share[3] == pytest.approx(sum(waves[name] for name in method.names[:4]))
        assert method.names[0] == "P5"
    assert list(result.methods[0].names[:4]) == result.names


def test_the_default_size_keeps_nine_tenths():
    pulsars = uneven_array(10)
    result = ptaselect.compare(pulsars)
    fewer = ptaselect.rank(pulsars, size=len(result.names) - 1)
    assert fewer.pulsars[-1].fraction < 0.9 <= result.forecast.share["ln_ratio_curn"]


def test_east_is_to_the_left():
    (axes,) = sky_figure(np.array([[270.0, -30.0], [0, 0]]), [0], []).axes
    assert np.degrees(axes.lines[-1].get_xydata()[0]) == pytest.approx([-90, -30])
    labels = {label.get_text(): np.degrees(label.get_position()[0]) for label in axes.get_xticklabels()}
    assert labels["20h"] < -90 < labels["16h"]


def test_no_input_is_overwritten(array, tmp_path):
    content, link = array.read_bytes(), tmp_path / "link.html"
    link.symlink_to(array)
    for source, output in [(array, array), (array, link), (tmp_path, array)]:
        assert "one of the inputs" in refusal("compare", source, "-o", output)
    assert array.read_bytes() == content


def test_a_failure_leaves_the_earlier_page(array, tmp_path, monkeypatch):
    def fill_the_disk(descriptor):
        raise OSError(28, "No space left on device")

    output = tmp_path / "report.html"
    output.write_text("an earlier page")
    assert "--size" in refusal("compare", array, "-o", output, "--size", 1)
    assert "nothing to compare" in refusal("compare", array, "-o", output, "--exclude", ",".join(NAMES[1:]))
    monkeypatch.setattr("os.fsync", fill_the_disk)
    assert "No space" in refusal("compare", array, "-o", output, "--size", 2)
    assert output.read_text() == "an earlier page" and sorted(tmp_path.iterdir()) == [array, output]
