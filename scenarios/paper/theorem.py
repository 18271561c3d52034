"""The constants and the bound of the paper's Theorem 1, in closed form."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from ...agents.rules import ratios_of_logs
from ...models.world import World
from ...observer.influence.attribution import steady_state


@dataclass(frozen=True)
class Theorem:
    nu: float
    kappa: float
    gamma: float

    def alpha(self, rate: float) -> float:
        """α = 1 − 2μν, without the theorem's unstated O(μ²) term."""
        return 1 - 2 * rate * self.nu

    def bound(self, rate: float) -> float:
        """μ²γ / (1 − α), the limit on OGL's steady-state MSD."""
        return rate**2 * self.gamma / (1 - self.alpha(rate))


def second_moments(world: World) -> tuple[np.ndarray, np.ndarray]:
    """lim E ΛΛᵀ, and the diagonal of R = E (ℒ − L̄)(ℒ − L̄)ᵀ, for categorical signals."""
    table, delta = world.population.likelihood.parameters, float(world.population.deltas[0])
    weights, mean = world.network.matrix.toarray(), world.mean_evidence()
    deviations = ratios_of_logs(np.log(table).swapaxes(1, 2)) - mean[:, None]
    noise = np.einsum("kz,kzj->k", table[:, world.truth], deviations**2)
    level = steady_state(weights, delta, mean)
    spread = linalg.solve_discrete_lyapunov((1 - delta) * weights.T, np.diag(delta**2 * noise))
    return level @ level.T + spread, noise


def theorem_for(world: World) -> Theorem:
    moments, noise = second_moments(world)
    delta = float(world.population.deltas[0])
    nu, *_, kappa = ((1 - delta) ** 2 * np.linalg.eigvalsh(moments)).tolist()
    return Theorem(nu, kappa, delta**2 * kappa * len(noise) * float(noise.max()))
