"""How many stops, hours and how much money one item brings, drawn together from the fleet's own records.

The records of a pool are resampled. Its few largest decide the sum, and say least about what comes next. So their
weights are uncertain (a Bayesian bootstrap), and each is blurred as an order statistic of a Pareto tail would be.
No mean is changed by either.
"""

from dataclasses import dataclass

import numpy as np

MARKS = ("stops", "downtime_h", "cost")
_FEWEST_IN_TAIL = 10
_MOST_IN_TAIL = 50
# The tail index, 1 / alpha: where the records cannot tell, and at most.
_USUAL_TAIL = 0.5
_HEAVIEST_TAIL = 1.1
_RECORDS_FOR_OWN_TAIL = 4
_SEQUENCE = 8192
_LONGEST_RUN = 32
_LONGEST = np.array([np.inf, 8766.0, np.inf])
_LEAST_FACTOR = 0.02


@dataclass(frozen=True)
class _Pool:
    """The `tail` records with the deviations of their `blur`, and running `sums` of a long resample of the others."""

    tail: np.ndarray
    blur: np.ndarray
    body_records: int
    sums: np.ndarray
    body_variance: np.ndarray


class Sizes:
    """The sizes in some pools, such as the subsystems of failures. `means` are by farm, pool and mark.

    Args:
        marks: A row of `MARKS` for each record, with NaN for what is not known.
        pool: The number of each record's pool.
        farm: The number of each record's farm. Farms' sizes differ as far as the records show it.
        shape: How many farms and pools there are.
        fallback: By pool, the marks to take where no record has them. By default those of the other pools.
    """

    def __init__(
        self,
        marks: np.ndarray,
        pool: np.ndarray,
        farm: np.ndarray,
        shape: tuple[int, int],
        paths: int,
        rng: np.random.Generator,
        fallback: np.ndarray | None = None,
    ) -> None:
        farms, pools = shape
        self._rng = rng
        self._factors, self._factor_variances = _farm_factors(marks, pool, farm, farms)
        known = [_on_one_scale(marks[pool == one], self._factors[farm[pool == one]]) for one in range(pools)]
        everywhere = np.concatenate(known)
        usual_tail = _tail_index(known, np.full(len(MARKS), _USUAL_TAIL), 1)
        built = []
        means = []
        for one, own in enumerate(known):
            others = everywhere if fallback is None else fallback[one : one + 1]
            records = _completed(own if len(own) else others, others)
            built.append(_pool(records, own, _tail_index([own], usual_tail, _RECORDS_FOR_OWN_TAIL), rng))
            means.append(records.mean(axis=0))
        self.means = self._factors[:, None] * np.array(means)

        widest = max(len(one.tail) for one in built)
        self._tail, self._blur = np.zeros((2, pools, widest, len(MARKS)))
        weights = np.zeros((pools, paths, widest))
        body_weights = np.zeros((pools, paths))
        for number, pooled in enumerate(built):
            self._tail[number, : len(pooled.tail)] = pooled.tail
            self._blur[number, : len(pooled.tail)] = pooled.blur
            weights[number, :, : len(pooled.tail)] = rng.standard_exponential((paths, len(pooled.tail)))
            body_weights[number] = rng.standard_gamma(pooled.body_records, paths)
        running = weights.cumsum(axis=2)
        self._tail_chance = running[..., -1] / (running[..., -1] + body_weights)
        # Each pool and path has a stretch of one unit, so that a single search finds every record.
        self._thresholds = (running / running[..., -1:] + np.arange(pools * paths).reshape(pools, paths, 1)).ravel()
        self._sums = np.array([one.sums for one in built])
        self._body_errors = _multipliers(np.array([one.body_variance for one in built])[:, None], (pools, paths), rng)

    def totals(self, farm: int, counts: np.ndarray, timing: np.ndarray) -> np.ndarray:
        """The marks of a farm's items, by mark, pool, month and path.

        `counts` are by pool and path. They fall in the months in proportion to `timing`, by pool, month and path.
        """
        rng = self._rng
        pools, paths = counts.shape
        factors = self._factors[farm] * _multipliers(self._factor_variances[farm], (paths,), rng)
        in_tail = rng.binomial(counts, self._tail_chance)
        body = self._body_sums(counts - in_tail) * self._body_errors * factors
        shares = (timing / np.maximum(timing.sum(axis=1, keepdims=True), 1e-12)).astype(np.float32)
        totals = np.multiply(np.moveaxis(body, 2, 0).astype(np.float32)[:, :, None], shares, order="C")

        cell = np.repeat(np.arange(pools * paths), in_tail.ravel())
        pool, path = np.divmod(cell, paths)
        widest = self._tail.shape[1]
        record = np.searchsorted(self._thresholds, cell + rng.random(len(cell)), side="right") - cell * widest
        record = record.clip(0, widest - 1)
        blur = self._blur[pool, record]
        sizes = self._tail[pool, record] * np.exp(blur * rng.standard_normal((len(cell), 1)) - blur**2 / 2)
        sizes = np.minimum(sizes * factors[path], np.maximum(_LONGEST, self._tail[pool, record]))
        passed = shares.cumsum(axis=1)[pool % len(shares), :, path] < rng.random((len(cell), 1))
        month = np.minimum(passed.sum(axis=1), shares.shape[1] - 1)
        place = (pool * shares.shape[1] + month) * paths + path
        for mark, values in zip(totals, sizes.T.astype(np.float32), strict=True):
            np.add.at(mark.reshape(-1, copy=False), place, values)
        return np.asarray(totals)

    def _body_sums(self, counts: np.ndarray) -> np.ndarray:
        """The sum of n draws is the rise of the running sums over n places, from a random start.

        For a large n, a shorter run's departure from its mean is scaled up by the root of their ratio.
        """
        cell = np.flatnonzero(counts)
        pool = cell // counts.shape[1]
        count = counts.take(cell)
        run = np.minimum(count, _LONGEST_RUN)
        start = self._rng.integers(_SEQUENCE, size=len(cell)) + pool * self._sums.shape[1]
        sums = self._sums.reshape(-1, len(MARKS))
        rise = sums.take(start + run, axis=0) - sums.take(start, axis=0)
        long = np.flatnonzero(count > run)
        stretch = np.sqrt(count[long] / _LONGEST_RUN)[:, None]
        means = self._sums[pool[long], _SEQUENCE] / _SEQUENCE
        rise[long] = rise[long] * stretch + (count[long, None] - _LONGEST_RUN * stretch) * means
        found = np.zeros((counts.size, len(MARKS)))
        found[cell] = rise
        return found.reshape(*counts.shape, len(MARKS))


def _multipliers(variance: np.ndarray, shape: tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
    """Lognormal, with the mean 1 and a variance for each mark. The marks move together."""
    log_variance = np.log1p(variance)
    return np.asarray(np.exp(np.sqrt(log_variance) * rng.standard_normal((*shape, 1)) - log_variance / 2))


def _farm_factors(marks: np.ndarray, pool: np.ndarray, farm: np.ndarray, farms: int) -> tuple[np.ndarray, np.ndarray]:
    """By farm and mark, its sizes over the fleet's and the relative variance of that, by Bühlmann's credibility."""
    factors = np.ones((farms, len(MARKS)))
    variances = np.zeros((farms, len(MARKS)))
    for mark, values in enumerate(marks.T):
        known = np.isfinite(values)
        own_pool = pool[known]
        own_farm = farm[known]
        values = values[known].clip(0)
        records = np.bincount(own_farm, minlength=farms)
        if (seen := np.count_nonzero(records)) < 2 or len(values) < 2 * seen or not values.any():
            continue
        pool_means = np.bincount(own_pool, values) / np.maximum(np.bincount(own_pool), 1)
        ratios = np.divide(values, pool_means[own_pool], out=np.ones(len(values)), where=pool_means[own_pool] > 0)
        # One wait for a crane is no sign that a farm is slow.
        ratios = np.minimum(ratios, max(np.quantile(ratios, 0.98), 1.0))
        ratios /= ratios.mean()
        means = np.bincount(own_farm, ratios, farms) / np.maximum(records, 1)
        within = ((ratios - means[own_farm]) ** 2).sum() / (len(ratios) - seen)
        excess = records @ (means - 1) ** 2 - (seen - 1) * within
        if (between := excess / (len(ratios) - (records**2).sum() / len(ratios))) > 1e-9:
            credibility = records * between / (records * between + within + 1e-12)
            factors[:, mark] = np.maximum(1 + credibility * (means - 1), _LEAST_FACTOR)
            variances[:, mark] = np.minimum(between * (1 - credibility), 1.0)
    return factors, variances


def _on_one_scale(marks: np.ndarray, factors: np.ndarray) -> np.ndarray:
    """A pool's records as at an average farm, such that the farms' factors give back their total."""
    scaled = marks / factors
    known = np.isfinite(marks)
    implied = np.nansum(scaled, axis=0) * (factors * known).sum(axis=0) / np.maximum(known.sum(axis=0), 1)
    total = np.nansum(marks, axis=0)
    return np.asarray(scaled * np.divide(total, implied, out=np.ones(len(MARKS)), where=total * implied > 0))


def _completed(records: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Each unknown mark takes a known one of the pool, or else of the `others`, so that the mean is theirs."""
    completed = np.array(records if len(records) else np.zeros((1, len(MARKS))))
    for values, elsewhere in zip(completed.T, others.T, strict=True):
        unknown = ~np.isfinite(values)
        donors = np.sort(elsewhere[np.isfinite(elsewhere)] if unknown.all() else values[~unknown])
        if not len(donors):
            values[unknown] = 0.0
        elif count := int(unknown.sum()):
            given = donors[((np.arange(count) + 0.5) / count * len(donors)).astype(int)]
            values[unknown] = given * donors.mean() / given.mean() if given.mean() > 0 else donors.mean()
    return completed


def _tail_index(pools: list[np.ndarray], prior: np.ndarray, prior_records: float) -> np.ndarray:
    """Hill's estimate for each mark, over the upper records of some pools."""
    excess = prior * prior_records
    records = np.full(len(MARKS), float(prior_records))
    for marks in pools:
        for mark, values in enumerate(marks.T):
            descending = np.sort(values[values > 0])[::-1]
            if upper := min(_tail_size(len(descending)), len(descending) // 2):
                excess[mark] += np.log(descending[:upper] / descending[upper]).sum()
                records[mark] += upper
    index = np.minimum(excess / records, _HEAVIEST_TAIL)
    index[MARKS.index("stops")] = 0.0
    return np.asarray(index)


def _tail_size(records: int) -> int:
    return min(records, max(_FEWEST_IN_TAIL, round(records**0.5)), _MOST_IN_TAIL)


def _pool(records: np.ndarray, known: np.ndarray, tail_index: np.ndarray, rng: np.random.Generator) -> _Pool:
    magnitudes = np.abs(records) / (np.abs(records).mean(axis=0) + 1e-300)
    order = np.argsort(-magnitudes[:, 1:].max(axis=1), kind="stable")
    tail, body = np.split(records[order], [_tail_size(len(records))])
    # The logarithm of the k-th largest of a Pareto sample has a deviation of about the tail index over root k.
    ranks = np.argsort(np.argsort(-tail, axis=0, kind="stable"), axis=0) + 1
    sums = np.zeros((_SEQUENCE + _LONGEST_RUN + 1, len(MARKS)))
    variance = np.zeros(len(MARKS))
    if len(body):
        sequence = body[rng.permutation(max(len(body), _SEQUENCE))[:_SEQUENCE] % len(body)]
        drawn = sequence.mean(axis=0)
        mean = body.mean(axis=0)
        sequence = np.where(drawn * mean > 0, sequence * mean / np.where(drawn, drawn, 1), sequence + mean - drawn)
        sums[1:] = np.cumsum(np.r_[sequence, sequence[:_LONGEST_RUN]], axis=0)
        # Marks that were filled in tell nothing new of the mean.
        counts = np.maximum(np.isfinite(known).sum(axis=0), 1)
        filled_in = np.maximum(1 / counts - 1 / len(records), 0)
        variance = np.minimum(_relative_variance(body) / len(body) + _relative_variance(records) * filled_in, 1.0)
    return _Pool(tail, tail_index / np.sqrt(ranks), len(body), sums, variance)


def _relative_variance(records: np.ndarray) -> np.ndarray:
    return np.asarray(records.var(axis=0) / (records.mean(axis=0) ** 2 + 1e-300))
