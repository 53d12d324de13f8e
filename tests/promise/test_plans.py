"""Plans and intervals for l2 and cosine, against SciPy's distributions and the paper's lemma.

Here y is the estimate of a squared length over the truth. With the normal projection, k y is
chi-square. With the sparse one and vectors that differ in one coordinate, k y / 3 is binomial."""

import itertools
import math

import numpy as np
import pytest
from scipy.special import rel_entr
from scipy.stats import binom, chi2

from trials import COLLECTION, L2_SPACES, collection

MAX_K = 65536
KS = [2, 3, 4, 7, 16, 33, 100, 256, 1001, 20000, MAX_K]
EPSILONS = [1e-9, 0.001, 0.01, 0.05, 0.2, 0.5, 0.9, 0.999999]
DELTAS = [1e-100, 1e-12, 1e-3, 0.05, 0.5, 0.999]
SCOPES = [("pair", 1), ("query", 1000), ("all_pairs", 2), ("all_pairs", 10**6),
          ("all_pairs", 2**53)]
PLANNERS = [("normal", "exact"), ("normal", "markov"), ("normal", "lemma"), ("sparse", "markov"),
            ("sparse", "lemma")]

# The relative error that is allowed in a probability.
CLOSE = 1e-6


def chernoff(k, y):
    return math.exp(k / 2 * (math.log(y) + 1 - y))


def above(projection, bound, k, y):
    return chi2.sf(k * y, k) if (projection, bound) == ("normal", "exact") else chernoff(k, y)


def below(projection, bound, k, y):
    if projection == "sparse":
        return math.exp(-k * (rel_entr(y / 3, 1 / 3) + rel_entr(1 - y / 3, 2 / 3)))
    return chi2.cdf(k * y, k) if bound == "exact" else chernoff(k, y)


def band(goal, epsilon):
    """The range of y in which the reported distance is within epsilon."""
    power = 2 if goal["metric"] == "l2" else 1
    return max(1 - epsilon, 0) ** power, (1 + epsilon) ** power


def distances_in(goal):
    points = goal["points"]
    return {"pair": 1, "query": points, "all_pairs": points * (points - 1) / 2}[goal["scope"]]


def failure(goal, k, epsilon):
    """What the goal's bound gives for the chance that any distance in its scope is off."""
    low, high = band(goal, epsilon)
    if goal["bound"] == "lemma":
        tails = goal["points"] ** 2 if goal["scope"] == "all_pairs" else 2 * distances_in(goal)
        return tails * math.exp(-k * ((1 - low) ** 2 / 4 - (1 - low) ** 3 / 6))
    way = goal["projection"], goal["bound"], k
    return distances_in(goal) * (above(*way, high) + (below(*way, low) if low > 0 else 0))


def true_failure(goal, k, epsilon):
    """The same with no bound but the union's. With the sparse projection, for one coordinate."""
    if goal["projection"] == "normal":
        return failure({**goal, "bound": "exact"}, k, epsilon)
    low, high = band(goal, epsilon)
    return distances_in(goal) * (binom.cdf(math.ceil(k * low / 3) - 1, k, 1 / 3)
                                 + binom.sf(math.floor(k * high / 3), k, 1 / 3))


@pytest.fixture(params=itertools.product(["l2", "cosine"], PLANNERS),
                ids=lambda param: "-".join([param[0], *param[1]]))
def goals(request):
    metric, (projection, bound) = request.param
    return [{"metric": metric, "projection": projection, "bound": bound, "delta": delta,
             "scope": scope, "points": points} for delta in DELTAS for scope, points in SCOPES]


def test_the_planned_k_is_the_least_that_will_do(module_server, goals):
    for goal, epsilon in itertools.product(goals, EPSILONS):
        response = module_server.request("POST", "/v1/plan", {**goal, "epsilon": epsilon})
        delta = goal["delta"]
        if response.status == 200:
            k = response.json["k"]
            assert failure(goal, k, epsilon) <= delta * (1 + CLOSE), (goal, epsilon)
            assert true_failure(goal, k, epsilon) <= delta * (1 + CLOSE), (goal, epsilon)
        else:
            assert "above the limit" in response.text
            k = MAX_K + 1
        assert k == 2 or failure(goal, k - 1, epsilon) > delta * (1 - CLOSE), (goal, epsilon)


def test_the_planned_epsilon_is_the_least_that_holds(module_server, goals):
    for goal, k in itertools.product(goals, KS):
        epsilon, delta = module_server.post("/v1/plan", {**goal, "k": k})["epsilon"], goal["delta"]
        if epsilon is None:
            assert goal["bound"] == "lemma" and failure(goal, k, 1) > delta, (goal, k)
            continue
        assert failure(goal, k, epsilon) <= delta * (1 + CLOSE), (goal, k)
        assert true_failure(goal, k, epsilon) <= delta * (1 + CLOSE), (goal, k)
        assert failure(goal, k, epsilon * (1 - 1e-4)) > delta, (goal, k)
        if epsilon < 1:
            again = module_server.post("/v1/plan", {**goal, "epsilon": epsilon})["k"]
            # Epsilon errs on the safe side, which may be worth a column where one is worth little.
            assert again == k or (again == k - 1 and failure(goal, again, epsilon) <= delta), goal


@pytest.mark.parametrize("space", L2_SPACES)
@pytest.mark.parametrize("k", KS)
def test_intervals_miss_as_often_as_they_may(module_server, space, k):
    a, b = ({"vector": vector} for vector in np.random.default_rng(1).normal(size=(2, 30)))
    power, projection = 2 if space["metric"] == "l2" else 1, space["projection"]
    with collection(module_server, 1, dim=30, k=k, **space):
        for confidence in [1e-9, 0.1, 0.5, 0.95, 0.999, 1 - 1e-12]:
            answer = module_server.post(f"{COLLECTION}/distance",
                                        {"a": a, "b": b, "confidence": confidence})
            miss = (1 - confidence) / 2
            high, low = (answer["estimate"] / np.array(answer["interval"])) ** power
            # The answer's floats have an error of a few parts in 10^7.
            for tail, y in [(above, high), (below, low)]:
                near = [tail(projection, "exact", k, y * (1 + side * 1e-6)) for side in (-1, 1)]
                if tail is below and projection == "sparse" and (2 / 3) ** k >= miss:
                    assert answer["interval"][1] > 1e38, "every column may miss the difference"
                else:
                    assert min(near) <= miss <= max(near), confidence
            if projection == "sparse":
                assert binom.sf(k * high / 3, k, 1 / 3) <= miss
                assert answer["interval"][1] > 1e38 or binom.cdf(k * low / 3, k, 1 / 3) <= miss
