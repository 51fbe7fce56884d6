//! Models in plain loops, for the tests and the benchmarks.

use paretoprox::math::Lu;
use paretoprox::penalty::Bounds;
use paretoprox::{Number, Problem};

/// A number between −1 and 1 that looks random.
fn noise(index: usize) -> f64 {
    ((index as f64 + 1.0).sqrt() * 1e4).sin()
}

/// The smallest ball round points in 4 dimensions. Two are 2 from the origin, and the rest within that.
pub fn ball(count: usize) -> (Problem<'static>, Vec<f64>) {
    let point = |k: usize, j: usize| [1.0, -1.0].get(k).copied().unwrap_or(noise(4 * k + j));
    let problem = Problem::from_fn(5, 1, |x, f| f[0] = x[4]).inequalities_fn(count, move |x, c| {
        for (k, c) in c.iter_mut().enumerate() {
            *c = (0..4).map(|j| (x[j] - point(k, j)).powi(2)).sum::<Number>() - x[4];
        }
    });
    (problem, vec![0.3; 5])
}

/// Two squared distances in 20 variables, under dense rows.
pub fn rows(count: usize) -> (Problem<'static>, Vec<f64>) {
    let entries: Vec<f64> = (0..20 * count).map(noise).collect();
    let distances = Problem::from_fn(20, 2, |x, f| {
        f[0] = x.iter().map(|v| (v - 1.0).powi(2)).sum();
        f[1] = x.iter().zip(0..).map(|(v, j)| (v - f64::from(j % 3)).powi(2)).sum();
    });
    let problem = distances.inequalities_fn(count, move |x, c| {
        for (c, row) in c.iter_mut().zip(entries.chunks(20)) {
            *c = x.iter().zip(row).map(|(v, a)| v * a).sum::<Number>() - 1.0;
        }
    });
    (problem, vec![0.0; 20])
}

/// Steering Van der Pol's oscillator for 10 s, in trapezoidal steps, with a speed of at least `floor`.
/// Each node has a place, a speed and a force. The objectives are its swing and the effort, or their sum.
pub fn oscillator(steps: usize, objectives: usize, floor: f64) -> (Problem<'static>, Vec<f64>) {
    let (n, h) = (3 * (steps + 1), 10.0 / steps as f64);
    let costs = Problem::from_fn(n, objectives, move |x, f| {
        for node in x.chunks(3) {
            f[0] += h * (node[0] * node[0] + node[1] * node[1]);
            f[objectives - 1] += h * node[2] * node[2];
        }
    });
    let problem = costs.equations_fn(2 * (steps + 1), move |x, c| {
        let push = |node: &[Number]| (1.0 - node[0] * node[0]) * node[1] - node[0] + node[2];
        (c[0], c[1]) = (x[0] - 1.0, x[1]);
        for (c, nodes) in c[2..].chunks_mut(2).zip(x.windows(6).step_by(3)) {
            let (from, to) = nodes.split_at(3);
            c[0] = to[0] - from[0] - 0.5 * h * (from[1] + to[1]);
            c[1] = to[1] - from[1] - 0.5 * h * (push(from) + push(to));
        }
    });
    let lower = [f64::NEG_INFINITY, floor, -0.75].repeat(steps + 1);
    let upper = [f64::INFINITY, f64::INFINITY, 1.0].repeat(steps + 1);
    (problem.subject_to(Bounds::new(lower, upper)), vec![0.0; n])
}

/// Steering −Δy + y³ = u on a square grid, with bounds on the state y and on the control u.
pub fn grid(side: usize) -> (Problem<'static>, Vec<f64>) {
    let (cells, area) = (side * side, ((side + 1) as f64).powi(-2));
    let target = move |k: usize| 3.0 + (k / side * (k % side)) as f64 * area;
    let cost = Problem::from_fn(2 * cells, 1, move |x, f| {
        f[0] = (0..cells)
            .map(|k| area * ((x[k] - target(k)).powi(2) + 1e-3 * x[cells + k].powi(2)))
            .sum();
    });
    let problem = cost.equations_fn(cells, move |x, c| {
        for (k, c) in c.iter_mut().enumerate() {
            let (row, column) = (k / side, k % side);
            let near = [
                (row > 0).then(|| k - side),
                (column > 0).then(|| k - 1),
                (column + 1 < side).then_some(k + 1),
                (row + 1 < side).then_some(k + side),
            ];
            let around: Number = near.into_iter().flatten().map(|j| x[j]).sum();
            *c = 4.0 * x[k] - around + area * (x[k].powi(3) - x[cells + k]);
        }
    });
    let bounds =
        [Bounds::new(-10.0, 2.5).on(0..cells), Bounds::new(0.0, 80.0).on(cells..2 * cells)];
    (bounds.into_iter().fold(problem, Problem::subject_to), vec![0.0; 2 * cells])
}

/// A bar's length, and its stretch for a unit move of each of its free coordinates.
fn bar(ends: [usize; 2]) -> (f64, Vec<(usize, f64)>) {
    let way = [(ends[1] / 2 - ends[0] / 2) as f64, (ends[1] % 2) as f64 - (ends[0] % 2) as f64];
    let length = way[0].hypot(way[1]);
    let stretch = |k: usize| {
        Some(((2 * ends[k / 2] + k % 2).checked_sub(4)?, [-1.0, 1.0][k / 2] * way[k % 2] / length))
    };
    (length, (0..4).filter_map(stretch).filter(|own| own.1 != 0.0).collect())
}

/// The lightest cantilever of square bays, with five bars each, that bears a unit load at its tip
/// with no stress over 1. The variables are the bars' areas.
pub fn truss(bays: usize) -> (Problem<'static>, Vec<f64>) {
    let ends = (0..bays).flat_map(|bay| {
        [[0, 2], [1, 3], [2, 3], [0, 3], [1, 2]].map(|own| own.map(|node| 2 * bay + node))
    });
    let bars: Vec<_> = ends.map(bar).collect();
    let lengths: Vec<f64> = bars.iter().map(|own| own.0).collect();
    let mass = Problem::from_fn(5 * bays, 1, move |x, f| f[0] = x.dot(&lengths));
    let problem = mass.inequalities_fn(10 * bays, move |x, c| {
        let (mut stiffness, mut load) = (Vec::new(), vec![Number::from(0.0); 4 * bays]);
        for ((length, stretches), area) in bars.iter().zip(x) {
            for &(i, a) in stretches {
                stiffness.extend(stretches.iter().map(|&(j, b)| (i, j, area * (a * b / length))));
            }
        }
        load[4 * bays - 1] -= 1.0;
        let moves =
            Lu::sparse(4 * bays, stiffness).solve(&load).expect("a load for each coordinate");
        for ((length, stretches), c) in bars.iter().zip(c.chunks_mut(2)) {
            let stress: Number = stretches.iter().map(|&(j, a)| moves[j] * (a / length)).sum();
            c.copy_from_slice(&[stress - 1.0, -stress - 1.0]);
        }
    });
    (problem.subject_to(Bounds::new(0.1, 100.0)), vec![50.0; 5 * bays])
}

/// Twenty squares of sums over all the variables, whose Hessian is dense.
pub fn crowded(n: usize) -> (Problem<'static>, Vec<f64>) {
    let problem = Problem::from_fn(n, 1, |x, f| {
        for r in 0..20 {
            let sum: Number =
                x.iter().enumerate().map(|(j, v)| (v * (r * j % 7 + 1) as f64).tanh()).sum();
            f[0] += (sum - r as f64).powi(2);
        }
    });
    (problem, vec![0.1; n])
}

/// A network with two inputs, a hidden layer and two outputs, each with its own loss on 100 samples.
pub fn network(hidden: usize) -> (Problem<'static>, Vec<f64>) {
    let problem = Problem::from_fn(5 * hidden + 2, 2, move |w, f| {
        for [a, b] in (0..100).map(|k| [noise(2 * k), noise(2 * k + 1)]) {
            let mut outputs = [w[5 * hidden], w[5 * hidden + 1]];
            for unit in w.chunks_exact(5) {
                let activity = (unit[0] * a + unit[1] * b + unit[2]).tanh();
                outputs = [outputs[0] + unit[3] * activity, outputs[1] + unit[4] * activity];
            }
            f[0] += 0.01 * (outputs[0] - (3.0 * a).sin() * b).powi(2);
            f[1] += 0.01 * (outputs[1] - (a * a - b).cos()).powi(2);
        }
    });
    (problem, (0..5 * hidden + 2).map(|j| 0.5 * noise(1000 + j)).collect())
}
