"""The specialists' tools. Each function gives the peer's time, and the error of our answer."""

import time

import numpy as np


def quickest(work):
    """The least time of several calls, and what they return. Slow work is repeated less."""
    times = []
    while len(times) < 20 and sum(times) < 1:
        clock = time.perf_counter()
        answer = work()
        times.append(time.perf_counter() - clock)
    return min(times), answer


def on_path(corners, level, points):
    """For each point, the one with the same level on the straight lines between the corners."""
    corners = corners[np.argsort(level(corners), kind="stable")]
    levels, wanted = level(corners), level(points)
    return np.column_stack([np.interp(wanted, levels, coordinate) for coordinate in corners.T])


def critical_line(means, covariance, ours):
    """The quicker of cvxcla's two dense forms. The error is in the variance, relative."""
    from cvxcla import CLA, IncrementalDenseCovariance

    means, covariance, ours = map(np.array, (means, covariance, ours))
    ones = np.ones_like(means)
    solve = lambda matrix: CLA(means, matrix, 0 * ones, ones, ones[None], ones[:1])
    plain, frontier = quickest(lambda: solve(covariance))
    incremental, _ = quickest(lambda: solve(IncrementalDenseCovariance(covariance)))
    corners = np.array([corner.weights for corner in frontier.turning_points])
    theirs = on_path(corners, lambda shares: shares @ means, ours)
    our_risks, their_risks = (np.einsum("kj,kj->k", x @ covariance, x) for x in (ours, theirs))
    return min(plain, incremental), np.abs(our_risks / their_risks - 1).max()


def lars(columns, targets, ours):
    """The error is in the misfit at each norm, as a part of that at 0, or in the norm at the end."""
    from sklearn.linear_model import lars_path

    matrix, targets, ours = np.array(columns).T, np.array(targets), np.array(ours)
    gram = "auto" if len(targets) > len(columns) else None
    seconds, path = quickest(lambda: lars_path(matrix, targets, Gram=gram, method="lasso", max_iter=10_000))
    corners, norms = path[2].T, lambda slopes: np.abs(slopes).sum(axis=1)
    our_misfits, their_misfits = (
        np.square(slopes @ matrix.T - targets).sum(axis=1) for slopes in (ours, on_path(corners, norms, ours))
    )
    along = np.abs(our_misfits - their_misfits).max() / (targets @ targets)
    return seconds, max(along, abs(norms(ours).max() / norms(corners).max() - 1))


def newton(is_quadratic, fits, weights, ours):
    """Full steps by Cholesky factors. The error is Newton's decrement at our point over that at 0."""
    from scipy.linalg import cho_factor, cho_solve
    from scipy.special import expit

    fits = [(np.array(columns).T.copy(), np.array(targets)) for columns, targets in fits]

    def derivatives(matrix, targets, x):
        if is_quadratic:
            return matrix @ x - targets, matrix
        wrong = expit(-targets * (matrix @ x))
        # A product of a matrix with its own transpose takes half the work.
        scaled = np.sqrt(wrong * (1 - wrong) / len(targets))[:, None] * matrix
        return (-targets * wrong) @ matrix / len(targets), scaled.T @ scaled

    def step_at(x):
        each = [derivatives(*fit, x) for fit in fits]
        gradient, hessian = (sum(w * part for w, part in zip(weights, parts)) for parts in zip(*each))
        step = cho_solve(cho_factor(hessian), -gradient)
        return step, -step @ gradient

    def solve():
        x = np.zeros(len(ours))
        while True:
            step, decrement = step_at(x)
            x += step
            if is_quadratic or decrement <= 1e-12:
                return x

    return quickest(solve)[0], step_at(np.array(ours))[1] / step_at(np.zeros(len(ours)))[1]


def ipopt(steps, floor, ours):
    """The oscillator: one cold solve, or for a front a warm one at the effort of each inner point.
    Building CasADi's graph is not timed. The error is in the first objective, relative."""
    import casadi

    h, nodes = 10 / steps, casadi.SX.sym("nodes", 3, steps + 1)
    place, speed, force = (nodes[k, :].T for k in range(3))
    gaps = [place[0] - 1, speed[0]]
    for state, rate in [(place, speed), (speed, (1 - place**2) * speed - place + force)]:
        gaps.append(casadi.diff(state) - h / 2 * (rate[1:] + rate[:-1]))
    swing, effort = h * casadi.sumsqr(nodes[:2, :]), h * casadi.sumsqr(force)
    is_front, equations = len(ours) > 1, [0] * (2 * steps + 2)
    model = {
        "x": casadi.vec(nodes),
        "f": swing if is_front else swing + effort,
        "g": casadi.vertcat(*gaps, *[effort] * is_front),
    }
    box = {"lbx": [-np.inf, floor, -0.75] * (steps + 1), "ubx": [np.inf, np.inf, 1] * (steps + 1)}
    cold = {"print_level": 0, "sb": "yes", "tol": 1e-10, "bound_relax_factor": 0}
    pushes = {"warm_start_bound_push": 1e-6, "warm_start_mult_bound_push": 1e-6}
    warm = {**cold, **pushes, "warm_start_init_point": "yes", "mu_init": 1e-6}
    solvers = [casadi.nlpsol("peer", "ipopt", model, {"print_time": False, "ipopt": own}) for own in (cold, warm)]
    ours = sorted(ours)[:-1] if is_front else ours

    def trace():
        start, least = {}, []
        for values in ours:
            limits = {"lbg": equations + [-np.inf] * is_front, "ubg": equations + values[1:]}
            end = solvers[bool(start)](**start, **box, **limits)
            start = {"x0": end["x"], "lam_x0": end["lam_x"], "lam_g0": end["lam_g"]}
            least.append(float(end["f"]))
        return least

    seconds, least = quickest(trace)
    return seconds, max(abs(values[0] / value - 1) for values, value in zip(ours, least))


def highs(costs, rows, row_ranges, floors, ours):
    """The least first cost with the second held to each of our points', each from the last basis."""
    import highspy
    from scipy import sparse

    rows, ours = sparse.vstack([rows, [costs[1]]], "csr"), sorted(ours, key=lambda values: values[1])
    lower, upper = np.append(row_ranges[0], -np.inf), np.append(row_ranges[1], np.inf)

    def trace():
        program, least = highspy.Highs(), []
        program.silent()
        program.addVars(len(floors), floors, np.full(len(floors), np.inf))
        program.changeColsCost(len(floors), np.arange(len(floors)), costs[0])
        program.addRows(len(lower), lower, upper, rows.nnz, rows.indptr, rows.indices, rows.data)
        for _, most in ours:
            program.changeRowBounds(len(lower) - 1, -np.inf, most + 1e-12 * abs(most))
            program.run()
            least.append(program.getObjectiveValue())
        return least

    seconds, least = quickest(trace)
    return seconds, np.abs(np.array(ours)[:, 0] / least - 1).max()


def deviations(columns, targets, ours):
    """Each slope and each residual is the difference of two parts."""
    from scipy import sparse

    halves = sparse.hstack([np.array(columns).T, sparse.eye(len(targets))])
    is_slope = np.tile(np.arange(halves.shape[1]) < len(columns), 2).astype(float)
    return highs([1 - is_slope, is_slope], sparse.hstack([halves, -halves]), [targets] * 2, 0 * is_slope, ours)


def shortfall(columns, ours):
    """The shares, the threshold, and each scenario's loss above that."""
    from scipy import sparse

    losses = np.array(columns).T
    count, assets = losses.shape
    blocks = lambda *entries: np.repeat(np.array(entries, float), [assets, 1, count])
    rows = sparse.vstack([sparse.hstack([losses, -np.ones((count, 1)), -sparse.eye(count)]), [blocks(1, 0, 0)]])
    ranges = [np.append(np.full(count, end), 1) for end in (-np.inf, 0)]
    costs = [blocks(0, 1, 20 / count), np.pad(losses.mean(axis=0), (0, count + 1))]
    return highs(costs, rows, ranges, blocks(0, -np.inf, 0), ours)


def ripples(bands, ours):
    """The taps, and a bound on each band's ripple."""
    from scipy import sparse

    rows, upper = [], []
    for band, level, own in zip(bands, [1, 0], np.eye(2)):
        for sign in (1, -1):
            rows += [np.append(sign * np.array(row), -own) for row in band]
            upper += [sign * level] * len(band)
    width = len(rows[0])
    ranges = [np.full(len(upper), -np.inf), upper]
    return highs(np.eye(width)[-2:], sparse.csr_array(rows), ranges, np.full(width, -np.inf), ours)


def hypervolume(points, reference, ours):
    import moocore

    points, reference = np.array(points), np.array(reference)
    seconds, volume = quickest(lambda: moocore.hypervolume(points, ref=reference))
    return seconds, abs(ours / volume - 1)


def nondominated(points, ours):
    import moocore

    points = np.array(points)
    seconds, is_kept = quickest(lambda: moocore.is_nondominated(points))
    return seconds, abs(ours / is_kept.sum() - 1)
