"""Correlated outages whose chance is known without sampling."""

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr
from scipy.stats import norm
from small_networks import build

from geogrid.field.correlation import Correlation
from geogrid.fragility.assignment import FragilityAssignment
from geogrid.fragility.curves import Lognormal
from geogrid.hazard.scenario import HazardScenario
from geogrid.hazard.site_intensity import SiteIntensity
from geogrid.network.simulation import HazardMargins


def exposure(
    median, capacity, *, dispersion=0.5, noise=0.3, shared=0.0, correlation=None, stream=0
):
    """A lognormal demand against a lognormal capacity at every asset."""
    median = np.asarray(median, float)
    fragility = (FragilityAssignment(np.arange(len(median)), Lognormal(capacity, noise)),)
    margins = HazardScenario(SiteIntensity(median, dispersion), fragility, shared=shared).margins
    return HazardMargins(margins, correlation or Correlation(), stream)


def normal_rule(step=0.1):
    scores = np.arange(-9, 10, step)
    return scores, norm.pdf(scores) / norm.pdf(scores).sum()


class ParallelLines:
    """Straight lines side by side in the network, but too far apart for their fields to meet.

    Along a straight line the exponential field is a Markov chain, so a line's chance of failure,
    given the shared factor, is a repeated integral in one dimension.
    """

    span_km, scale_km, dispersion, noise = 0.4, 20.0, 0.5, 0.3

    def __init__(self, lines, towers, shared):
        self.lines, self.towers, self.shared = lines, towers, shared
        members = [[], [], *np.arange(lines * towers).reshape(lines, towers).tolist()]
        xyz = [(k * self.span_km, 400.0 * j, 0) for j in range(lines) for k in range(towers)]
        self.network = build(2, [(0, 1)] * lines, [0], [[1]], members, xyz)

    def combination(self, capacity):
        correlation = Correlation("exponential", self.scale_km)
        ones = np.ones(self.lines * self.towers)
        return (exposure(ones, capacity, shared=self.shared, correlation=correlation),)

    def chance(self, capacity):
        w, on_w = normal_rule()
        eta, on_eta = normal_rule(0.25)
        rho = np.exp(-2 * self.span_km / self.scale_km)
        step = norm.pdf(w, rho * w[:, None], np.sqrt(1 - rho**2))
        step /= step.sum(axis=1, keepdims=True)
        z = np.sqrt(self.shared) * eta[:, None] + np.sqrt(1 - self.shared) * w
        fails = ndtr((self.dispersion * z - np.log(capacity)) / self.noise)
        standing, fallen = np.tile(on_w, (len(eta), 1)), np.zeros(len(eta))
        for _ in range(self.towers):
            fallen += (standing * fails).sum(axis=1)
            standing = (standing * (1 - fails)) @ step
        return float(on_eta @ fallen**self.lines)

    def capacity_for(self, chance):
        return brentq(lambda c: np.log(self.chance(c) / chance), 1, 80, rtol=1e-3)
