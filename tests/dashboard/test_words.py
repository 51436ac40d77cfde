"""Links and typed values."""

import math
from urllib.parse import parse_qsl

import numpy as np
import pytest

import gpcdl
from gpcdl_dashboard.state import url
from gpcdl_dashboard.state.allowance import Allowance
from gpcdl_dashboard.state.quantities import parts_of, seconds_in
from gpcdl_dashboard.state.typed import read_setting, shown_setting
from gpcdl_dashboard.state.wording import in_page_words

TRACE = gpcdl.Recording(np.zeros(900), 0.01, start=-1)
# Every parameter of the first release, as its page wrote them.
RELEASED = {
    "n_templates=2": 2,
    "template_length=3": 3,
    "likelihood=binomial": "binomial",
    "n_draws=50": 50,
    "kernel=%5B1.0%2C0.5%2C0.0%5D": (1, 0.5, 0),
    "nu=inf": math.inf,
    "lengthscale=4,6": (4, 6),
    "variance=0.01": 0.01,
    "sparsity=16": 16,
    "shared_codes=no": False,
    "onsets=%5B%5B3%5D%2C%5B90%5D%5D": ((3,), (90,)),
    "sign=any": "any",
    "min_gap=auto": "auto",
    "baseline=0,50": (0, 50),
    "noise=coloured": "coloured",
    "dispersion=2": 2,
    "timing=hard": "hard",
    "init=none": None,
    "max_iter=15": 15,
    "tol=1e-05": 1e-5,
    "seed=3": 3,
}


@pytest.mark.parametrize("data", ["whisker", "paper", "poisson", "calcium", "population", "whisker-3", "ecg"])
def test_released_links_still_open(data):
    request = url.parse(dict(parse_qsl("&".join([f"data={data}", "trials=7", "theme=dark", *RELEASED]))))
    expected = {pair.partition("=")[0]: value for pair, value in RELEASED.items()}
    assert request == (data, expected, 7, [])


@pytest.mark.parametrize(
    ("name", "typed", "value"),
    [
        ("template_length", "300", 30),
        ("template_length", "2.5 s", 250),
        ("template_length", "12 bins", 12),
        ("min_gap", "20 Hz", 5),
        ("min_gap", "", "auto"),
        ("baseline", "−1 s to -500 ms", (0, 50)),
        ("baseline", "-3.5", -3.5),
        ("onsets", "0, 250 ms", (100, 125)),
        ("kernel", "Matérn", "matern"),
    ],
)
def test_what_is_typed_is_read_and_shown_back(name, typed, value):
    assert read_setting(name, typed, TRACE, 50) == value
    assert read_setting(name, shown_setting(name, value, TRACE), TRACE, 50) == value


@pytest.mark.parametrize(
    ("name", "typed", "words"),
    [
        ("min_gap", "3 parsecs", "is not a time"),
        ("min_gap", "1e999", "is not a time"),
        ("min_gap", "1e308 min", "is not a time"),
        ("baseline", "0 to 20 s", "runs from -1 to 8 s"),
        ("max_iter", "0", r"^Most iterations must be a whole number of at least 1\.$"),
    ],
)
def test_a_refusal_is_in_the_pages_words(name, typed, words):
    with pytest.raises(gpcdl.InputError, match=words):
        read_setting(name, typed, TRACE, 50)


def test_a_range_shares_its_last_unit():
    assert [seconds_in(part) for part in parts_of("(-50, 200 ms)")] == [-0.05, 0.2]


def test_messages_lose_pythons_names_but_not_the_users():
    message = "Raise template_length, or try baseline='drift'. See min_gap.csv and my_min_gap."
    assert (
        in_page_words(message)
        == "Raise Template length, or try Baseline: Drift. See min_gap.csv and my_min_gap."
    )


def test_a_visitor_is_refused_a_fit_that_needs_too_much():
    Allowance(10).check(TRACE, gpcdl.Settings())
    Allowance().check(TRACE, gpcdl.Settings(template_length=800))
    with pytest.raises(gpcdl.InputError, match=r"more than the 10 MB.*shorter templates"):
        Allowance(10).check(TRACE, gpcdl.Settings(template_length=800))
