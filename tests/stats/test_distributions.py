import json
import math

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from calibrant.stats import InputError, quantile, tails
from calibrant.stats.distributions import finite_sf, upper_tail
from tests.support.needs import shared_file

LAWS = ["kuiper", "ks", "kolmogorov"]


def precise_cdf(law, x):
    """The cdf series alone, in so many digits that its complement keeps enough."""
    x, pi, total = mpmath.mpf(x), mpmath.pi, 0
    for k in range(1, 250):
        a = (2 * k - 1) * pi
        if law == "kuiper":
            total += (8 / x**2 + 8 / a**2) * mpmath.exp(-(a**2) / (2 * x**2))
        else:
            factor = (-1) ** (k - 1) * 4 / a if law == "ks" else mpmath.sqrt(2 * pi) / x
            total += factor * mpmath.exp(-(a**2) / (8 * x**2))
    return total


@pytest.mark.parametrize("law", LAWS)
def test_matches_the_reference_table(law):
    rows = json.loads(shared_file("reference/distributions.json").read_text())[law]
    found = tails(law, [row["x"] for row in rows])
    for field in ("cdf", "sf", "log10_sf", "pdf"):
        np.testing.assert_allclose(getattr(found, field), [row[field] for row in rows], rtol=1e-12, atol=0)


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("x", [0.13, 0.7, 0.999999, 1.0, 1.499999, 1.5, 1.999999, 2.0, 3.3, 9.604586718869454])
def test_matches_mpmath_on_both_sides_of_each_split(law, x):
    with mpmath.workdps(150):
        cdf, step = precise_cdf(law, x), mpmath.mpf(10) ** -30
        expected = [
            float(v)
            for v in (cdf, 1 - cdf, mpmath.log1p(-cdf) / mpmath.log(10), (precise_cdf(law, x + step) - cdf) / step)
        ]
    np.testing.assert_allclose([column[0] for column in vars(tails(law, x)).values()], expected, rtol=1e-12)


@pytest.mark.parametrize(
    ("law", "x", "published"),
    [
        ("kuiper", 4.500374236241608, "2.713e-05"),
        ("kuiper", 2.2585549672545224, "0.09559"),
        ("ks", 4.433008036126233, "1.859e-05"),
        ("ks", 2.2049236860640984, "0.05492"),
    ],
)
def test_the_papers_p_values(law, x, published):
    assert f"{tails(law, x).sf[0]:.4g}" == published


@pytest.mark.parametrize(("law", "mean"), [("kuiper", 2 * math.sqrt(2 / math.pi)), ("ks", math.sqrt(math.pi / 2))])
def test_means(law, mean):
    assert integrate.quad(lambda x: tails(law, x).sf[0], 0, 15)[0] == pytest.approx(mean, rel=1e-9)


@pytest.mark.parametrize("law", LAWS)
def test_extreme_points(law):
    found = tails(law, [-1e300, -0.0, 1e-300, 1e300])
    assert found.cdf.tolist() == [0, 0, 0, 1]
    assert found.sf.tolist() == [1, 1, 1, 0]
    assert found.pdf.tolist() == [0, 0, 0, 0]
    assert tails(law, 1e100).log10_sf[0] == pytest.approx(-(2 if law == "kolmogorov" else 0.5) * 1e200 / math.log(10))


@given(st.sampled_from(LAWS), st.floats(-1, 60) | st.floats(allow_nan=False, allow_infinity=False))
def test_the_scalar_path_equals_the_vector_path(law, x):
    found = tails(law, x)
    np.testing.assert_allclose(upper_tail(law, x), [found.sf[0], found.log10_sf[0]], rtol=1e-12, atol=1e-300)


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("tail", ["cdf", "sf"])
def test_quantiles_invert_either_tail(law, tail):
    wanted = np.array([1e-300, 1e-30, 1e-5, 0.3, 0.5, 0.9, 1 - 1e-9])
    np.testing.assert_allclose(getattr(tails(law, quantile(law, **{tail: wanted})), tail), wanted, rtol=1e-11)


def test_quantiles_at_the_ends():
    assert quantile("ks", cdf=[0, 1]).tolist() == [0, math.inf]
    assert quantile("kolmogorov", sf=[1, 0], n=4).tolist() == [0.25, 2]


def test_the_law_for_n_rows():
    assert tails("kolmogorov", 0.14343969416510155 * 200**0.5, n=200).sf[0] == pytest.approx(
        0.0004704505512969345, rel=1e-9
    )
    # For D ≥ 1 - 1/n the tail is 2(1 - D)^n, which underflows here.
    far = tails("kolmogorov", 0.999 * 400**0.5, n=400)
    assert far.log10_sf[0] == pytest.approx(math.log10(2) - 1200, rel=1e-9)
    near = tails("kolmogorov", 0.95 * 10**0.5, n=10)
    assert near.pdf[0] == pytest.approx(20 * 0.05**9 / 10**0.5, rel=1e-6)
    assert quantile("kolmogorov", sf=0.05, n=30)[0] == pytest.approx(stats.kstwo.isf(0.05, 30) * 30**0.5, rel=1e-9)


@pytest.mark.parametrize("x", [0.8, 1.49, 2.5, 9])
def test_the_quick_tail_for_many_rows_equals_scipys(x):
    assert finite_sf(x, 5000) == pytest.approx(stats.kstwo.sf(x / 5000**0.5, 5000), rel=1e-9, abs=0)


def test_the_largest_of_several_copies():
    critical = [quantile("kolmogorov", sf=0.01, power=power)[0] for power in (1, 2, 5, 10, 40, 100)]
    np.testing.assert_allclose(critical, [1.628, 1.730, 1.858, 1.949, 2.119, 2.225], atol=5e-4)
    one, ten = (tails("kolmogorov", [0.6, 6, 30], power=power) for power in (1, 10))
    np.testing.assert_allclose(ten.cdf, one.cdf**10, rtol=1e-12)
    np.testing.assert_allclose(ten.pdf, 10 * one.cdf**9 * one.pdf, rtol=1e-12)
    np.testing.assert_allclose(ten.log10_sf[1:], one.log10_sf[1:] + 1, rtol=1e-12)


@pytest.mark.parametrize(
    ("call", "field"),
    [
        (lambda: tails("ks", 1, n=5), "n"),
        (lambda: tails("ks", math.nan), "x"),
        (lambda: quantile("ks", sf=1.5), "sf"),
        (lambda: quantile("ks", cdf=0.5, sf=0.5), "cdf"),
        (lambda: tails("kolmogorov", np.ones(10**5), n=10**6), "n"),
    ],
)
def test_refusals(call, field):
    with pytest.raises(InputError, match=f"^{field}"):
        call()
