"""SLSQP and NSGA-II on constrained design problems. Each function gives its time and its points.

A model maps the rows of variables to objectives and to constraints c <= 0, scaled by hand to order 1.
"""

import time

import numpy as np


def bars(left, right, height):
    long, short = np.hypot(4, height), np.hypot(1, height)
    return left * long + right * short, 20 * long / (left * height), 80 * short / (right * height)


def cre21(*x):
    volume, first, second = bars(*x)
    return [volume, first], [volume / 0.1 - 1, first / 1e5 - 1, second / 1e5 - 1]


def truss2d(*x):
    volume, *stresses = bars(*x)
    return [volume, np.maximum(*stresses)], [stress / 1e5 - 1 for stress in stresses], stresses


def cre22(weld, length, height, width):
    cost = 1.10471 * weld**2 * length + 0.04811 * height * width * (14 + length)
    throat, arm = np.sqrt(2) * weld * length, (weld + height) / 2
    radius = np.hypot(arm, length / 2)
    direct, twist = 6000 / throat, 3000 * (14 + length / 2) * radius / (throat * (length**2 / 12 + arm**2))
    shear = np.sqrt(direct**2 + direct * twist * length / radius + twist**2)
    buckling = 4.013 * 30e6 / 1176 * height * width**3 * (1 - height / 28 * np.sqrt(0.625))
    limits = [shear / 13600 - 1, 16.8 / (width * height**2) - 1, weld - width, 6000 / buckling - 1]
    return [cost, 2.1952 / (width * height**3)], limits


def cre31(x1, x2, x3, x4, x5, x6, x7):
    weight = 1.98 + 4.9 * x1 + 6.67 * x2 + 6.98 * x3 + 4.01 * x4 + 1.78 * x5 + 1e-5 * x6 + 2.73 * x7
    force = 4.72 - 0.5 * x4 - 0.19 * x2 * x3
    pillar, door = 10.58 - 0.674 * x1 * x2 - 0.67275 * x2, 16.45 - 0.489 * x3 * x7 - 0.843 * x5 * x6
    loads = [
        (1.16 - 0.3717 * x2 * x4 - 0.0092928 * x3, 1),
        (0.261 - 0.0159 * x1 * x2 - 0.06486 * x1 - 0.019 * x2 * x7 + 0.0144 * x3 * x5 + 0.0154464 * x6, 0.32),
        (0.214 + 0.00817 * x5 - 0.0587118 * x1 + 0.03099 * x2 * x6 - 0.018 * x2 * x7 + 0.030408 * x3
         - 0.00364 * x5 * x6 - 0.018 * x2**2, 0.32),
        (0.74 - 0.61 * x2 - 0.031296 * x3 - 0.031872 * x7 + 0.227 * x2**2, 0.32),
        (28.98 + 3.818 * x3 - 4.2 * x1 * x2 + 1.27296 * x6 - 2.68065 * x7, 32),
        (35.31728 + 2.95 * x3 - 5.057 * x1 * x2 - 3.795 * x2 - 3.4431 * x7, 32),
        (46.36 - 9.9 * x2 - 4.4505 * x1, 32),
        (force, 4), (pillar, 9.9), (door, 15.7),
    ]
    return [weight, force, (pillar + door) / 2], [load / most - 1 for load, most in loads]


def tnk(x, y):
    return [x, y], [1 + 0.1 * np.cos(16 * np.arctan2(x, y)) - x**2 - y**2, 2 * ((x - 0.5) ** 2 + (y - 0.5) ** 2) - 1]


def osy(x1, x2, x3, x4, x5, x6):
    spread = 25 * (x1 - 2) ** 2 + (x2 - 2) ** 2 + (x3 - 1) ** 2 + (x4 - 4) ** 2 + (x5 - 1) ** 2
    limits = [1 - (x1 + x2) / 2, (x1 + x2) / 6 - 1, (x2 - x1) / 2 - 1, (x1 - 3 * x2) / 2 - 1]
    limits += [((x3 - 3) ** 2 + x4) / 4 - 1, 1 - ((x5 - 3) ** 2 + x6) / 4]
    return [-spread, x1**2 + x2**2 + x3**2 + x4**2 + x5**2 + x6**2], limits


def slsqp(name, lower, upper, points, values):
    """For each of our points, the least first objective with the others no higher than ours.

    It is told the sizes of the variables, and our first point. Each solve starts from the nearest
    point solved, and one vectorised call gives all the forward differences.
    """
    from scipy.optimize import minimize

    model, values = globals()[name.lower()], np.array(values)
    sizes = np.abs(points).max(axis=0)
    sizes[sizes < 1e-9] = 1
    spans, n = np.ptp(values, axis=0), len(sizes)
    steps, last = np.column_stack([np.zeros(n), 1e-8 * np.eye(n)]), {}

    def table(u):
        """The first objective and then the constraints, each with its value and its gradient."""
        if last.get("key") != u.tobytes():
            objectives, limits, *terms = model(*(sizes[:, None] * (u[:, None] + steps)))
            # A maximum is held down through each of its terms.
            held = [(term, 1) for term in terms[0]] if terms else zip(objectives[1:], range(1, len(spans)))
            rows = np.array([objectives[0] / spans[0], *((target[i] - f) / spans[i] for f, i in held), *limits])
            rows[-len(limits):] *= -1
            last.update(key=u.tobytes(), value=rows[:, 0], slope=(rows[:, 1:] - rows[:, :1]) / 1e-8)
        return last

    limits = {"type": "ineq", "fun": lambda u: table(u)["value"][1:], "jac": lambda u: table(u)["slope"][1:]}
    options = dict(method="SLSQP", jac=lambda u: table(u)["slope"][0].copy(), constraints=limits, tol=1e-8)
    bounds, ends = np.column_stack([lower, upper]) / sizes[:, None], []
    clock = time.perf_counter()
    for k, target in enumerate(values):
        last.clear()
        start = ends[np.abs((values[:k] - target) / spans).sum(axis=1).argmin()] if ends else points[0] / sizes
        ends.append(minimize(lambda u: table(u)["value"][0], start, bounds=bounds, **options).x)
    seconds = time.perf_counter() - clock
    objectives, limits, *_ = model(*(np.array(ends) * sizes).T)
    return seconds, np.transpose(objectives)[np.max(limits, axis=0) <= 1e-6].tolist()


def nsga2(name, lower, upper, points, generations):
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.core.problem import Problem
    from pymoo.optimize import minimize

    model = globals()[name.lower()]

    class Design(Problem):
        def _evaluate(self, x, out, *args, **kwargs):
            out["F"], out["G"] = map(np.transpose, model(*x.T)[:2])

    counts = [len(part) for part in model(*upper)]
    problem = Design(n_var=len(lower), n_obj=counts[0], n_ieq_constr=counts[1], xl=np.array(lower), xu=np.array(upper))
    clock = time.perf_counter()
    end = minimize(problem, NSGA2(pop_size=points), ("n_gen", generations), seed=1)
    return time.perf_counter() - clock, [] if end.F is None else end.F.tolist()
