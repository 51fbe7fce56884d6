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
