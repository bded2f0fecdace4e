"""The quick samplers against the distributions that they stand for."""

import numpy as np
import pytest
from scipy import stats

from windrel.sampling import Deck, poisson


@pytest.mark.parametrize("mean", [0.003, 0.2, 1.0, 4.5, 7.9])
@pytest.mark.parametrize("kind", [np.float32, np.float64])
def test_poisson_counts_have_scipys_chances(mean, kind):
    counts = poisson(np.full((400, 1000), mean, dtype=kind), np.random.default_rng(1))
    last = int(stats.poisson.isf(1e-4, mean))
    seen = np.bincount(np.minimum(counts.ravel(), last), minlength=last + 1)
    chances = np.r_[stats.poisson.pmf(np.arange(last), mean), stats.poisson.sf(last - 1, mean)]
    assert counts.shape == (400, 1000)
    assert stats.chisquare(seen, chances * counts.size).pvalue > 1e-3


def test_each_count_follows_its_own_mean_where_a_few_are_huge_and_many_are_zero():
    means = np.tile(np.r_[np.zeros(200), np.full(200, 0.1), 15.9, 16.1, 900.0], (4000, 1))
    counts = poisson(means, np.random.default_rng(2))
    assert not counts[:, :200].any()
    assert counts[:, 200:400].mean() == pytest.approx(0.1, rel=0.02)
    assert counts[:, 400:].mean(axis=0) == pytest.approx([15.9, 16.1, 900], rel=0.02)
    assert counts[:, 400:].var(axis=0) == pytest.approx([15.9, 16.1, 900], rel=0.1)


def test_sums_of_draws_from_a_deck_spread_as_independent_ones_do():
    rng = np.random.default_rng(3)
    deck = Deck(stats.norm.ppf((np.arange(2**16) + 0.5) / 2**16), rng)
    sums = sum(deck.draw(10_000, rng) for _ in range(100))
    assert stats.kstest(sums / 10, "norm").pvalue > 1e-3
    assert len(deck.draw(3 * 2**16 + 5, rng)) == 3 * 2**16 + 5
