"""Smolyak quadrature on nested Clenshaw–Curtis points, and projection onto a basis with it."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import combinations_with_replacement, product

import numpy as np
from numpy.polynomial import chebyshev

from cellchaos.uq.basis import Basis
from cellchaos.uq.distributions import Distribution
from cellchaos.uq.expansion import Expansion


def smolyak(distributions: Sequence[Distribution], level: int) -> tuple[np.ndarray, np.ndarray]:
    """Points (point, input) and weights: the sum of products of each input's rule differences."""
    inputs = len(distributions)
    middle = 2 ** (level - 1)
    differences = [_rule_differences(distribution, level) for distribution in distributions]
    weights: dict[tuple[int, ...], float] = defaultdict(float)
    for total in range(level + 1):
        for raised in combinations_with_replacement(range(inputs), total):
            refined = sorted(set(raised))
            rules = [differences[k][raised.count(k)].items() for k in refined]
            for choice in product(*rules):
                point = [middle] * inputs
                weight = 1.0
                for k, (node, node_weight) in zip(refined, choice, strict=True):
                    point[k] = node
                    weight = weight * node_weight
                weights[tuple(point)] += weight
    low, high = np.transpose([distribution.extent() for distribution in distributions])
    unit = _nodes(level)[np.array(list(weights))]
    return (low + high) / 2 + unit * (high - low) / 2, np.array(list(weights.values()))


def project(basis: Basis, points: np.ndarray, weights: np.ndarray, values: np.ndarray) -> Expansion:
    """α = E[u ψ] by the quadrature rule, for values (point, output)."""
    mean = weights @ values  # taken out first, so that a rule's error does not scale with it
    coefficients = basis.evaluate(points).T @ (weights[:, None] * (values - mean))
    coefficients[0] = mean
    return Expansion(basis, coefficients)


def _nodes(level: int) -> np.ndarray:
    return np.sin(np.pi * np.linspace(-0.5, 0.5, 2**level + 1))


def _rule_differences(distribution: Distribution, level: int) -> list[dict[int, float]]:
    """Per level: its weights less those of the level before, by node of the finest level.

    A level's weights are those that give the distribution's own moments.
    """
    low, high = distribution.extent()
    x, density = distribution.quadrature()
    moments = density @ chebyshev.chebvander((2 * x - low - high) / (high - low), 2**level)
    rules = [{2 ** (level - 1): 1.0}]
    for coarse in range(1, level + 1):
        nodes = np.arange(0, 2**level + 1, 2 ** (level - coarse))
        powers = chebyshev.chebvander(_nodes(level)[nodes], nodes.size - 1)
        weights = np.linalg.solve(powers.T, moments[: nodes.size])
        rules.append(dict(zip(nodes.tolist(), weights.tolist(), strict=True)))
    return [
        {node: weight - before.get(node, 0.0) for node, weight in rule.items()}
        for before, rule in zip([{}, *rules], rules, strict=False)
    ]
