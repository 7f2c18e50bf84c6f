"""The simulator and the metrics."""

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import directed_hausdorff
from statsmodels.tsa.api import VAR

from pwvar import simulate
from pwvar.exceptions import InputError
from pwvar.metrics import hausdorff, precision_recall


def test_each_segment_follows_its_parameters():
    coefs = np.array([[[[0.5, 0.2], [0, 0.1]], [[-0.3, 0], [0.2, 0]]]]) * np.reshape(
        [1, -1], (2, 1, 1, 1)
    )
    intercept, sigma_u = [[1, 0], [0, -2]], [[[1, 0.5], [0.5, 2]], np.eye(2)]
    values = simulate(coefs, [20_000], 40_000, intercept=intercept, sigma_u=sigma_u, seed=0)
    for number, rows in enumerate(np.split(values, 2)):
        fit = VAR(rows).fit(2)
        np.testing.assert_allclose(fit.coefs, coefs[number], atol=0.03)
        np.testing.assert_allclose(fit.intercept, intercept[number], atol=0.07)
        np.testing.assert_allclose(fit.sigma_u, sigma_u[number], atol=0.07)


def test_a_break_is_the_first_row_of_the_new_regime():
    values = simulate(np.zeros((2, 1, 1)), [3], 5, intercept=[[1], [2]], sigma_u=[[0]])
    assert values[:, 0].tolist() == [1, 1, 1, 2, 2]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"breaks": []}, "1 segments"),
        ({"breaks": [10]}, "between 1 and 9"),
        ({"sigma_u": [[-1]]}, "semi-definite"),
        ({"intercept": [1, 2, 3]}, "shape"),
        ({"coefs": [[[1e9]]] * 2}, "explosive"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(InputError, match=message):
        simulate(**{"coefs": np.zeros((2, 1, 1)), "breaks": [5], "nobs": 10, **arguments})


@pytest.mark.parametrize("seed", range(20))
def test_metrics_match_scipy(seed):
    rng = np.random.default_rng(seed)
    true, found = (rng.choice(40, (rng.integers(1, 8), 1), replace=False) for _ in range(2))
    expected = max(directed_hausdorff(true, found)[0], directed_hausdorff(found, true)[0])
    assert hausdorff(true[:, 0], found[:, 0]) == expected
    near = np.abs(true - found.T) <= 3
    matches = near[linear_sum_assignment(near, maximize=True)].sum()
    assert precision_recall(true[:, 0], found[:, 0], 3) == (
        matches / len(found),
        matches / len(true),
    )


def test_metrics_of_empty_sets():
    assert (hausdorff([], []), hausdorff([5], [])) == (0, np.inf)
    assert (precision_recall([], [5]), precision_recall([5], [])) == ((0, 1), (1, 0))
