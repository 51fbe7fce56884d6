"""zfista and NSGA-II on the paper's problems."""

import time

import numpy as np


def jos1(n):
    def f(x):
        return np.array([x @ x, (x - 2) @ (x - 2)]) / n

    def jacobian(x):
        return np.array([x, x - 2]) * (2 / n)

    return f, jacobian


def fds(n):
    rank = np.arange(1.0, n + 1)
    hump = rank * (n + 1 - rank) / (n * (n + 1))

    def f(x):
        return np.array([rank @ (x - rank) ** 4 / n**2, np.exp(x.mean()) + x @ x, hump @ np.exp(-x)])

    def jacobian(x):
        return np.array([4 / n**2 * rank * (x - rank) ** 3, np.exp(x.mean()) / n + 2 * x, -hump * np.exp(-x)])

    return f, jacobian


def parts(name, n):
    """f, its Jacobian, g and the prox, in plain NumPy: zfista's own go through JAX, which is slower."""
    if name == "JOS1":
        return *jos1(n), lambda x: np.zeros(2), lambda weights, x: x
    if name == "FDS":
        return *fds(n), lambda x: np.zeros(3), lambda weights, x: x
    if name == "FDS-nonnegative":
        return *fds(n), lambda x: np.full(3, 0.0 if x.min() >= 0 else np.inf), lambda weights, x: np.maximum(x, 0)

    def g(x):
        return np.array([np.abs(x).sum() / n, np.abs(x - 1).sum() / (2 * n)])

    def prox(weights, x):
        at_zero, at_one = weights[0] / n, weights[1] / (2 * n)
        below = np.minimum(x + (at_zero + at_one), 0)
        above = np.maximum(x - (at_zero + at_one + 1), 0)
        return below + np.clip(x - (at_zero - at_one), 0, 1) + above

    return *jos1(n), g, prox


def zfista(name, starts):
    from zfista import minimize_proximal_gradient

    f, jacobian, g, prox = parts(name, len(starts[0]))
    runs = []
    for start in starts:
        clock = time.perf_counter()
        end = minimize_proximal_gradient(
            f, g, jacobian, prox, np.array(start),
            lr=1, tol=1e-5, tol_internal=1e-10, max_iter_internal=1000, nesterov=True,
        )
        runs.append({"seconds": time.perf_counter() - clock, "iterations": int(end.nit), "x": end.x.tolist()})
    return runs


def nsga2(n, points, generations):
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.core.problem import Problem
    from pymoo.optimize import minimize

    class Jos1(Problem):
        def _evaluate(self, x, out, *args, **kwargs):
            out["F"] = np.column_stack([(x**2).mean(axis=1), ((x - 2) ** 2).mean(axis=1)])

    problem = Jos1(n_var=n, n_obj=2, xl=-2.0, xu=4.0)
    clock = time.perf_counter()
    end = minimize(problem, NSGA2(pop_size=points), ("n_gen", generations), seed=1)
    return {"seconds": time.perf_counter() - clock, "values": end.F.tolist()}
