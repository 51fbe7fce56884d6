//! Drawn programs, judged by their optimality conditions, and a few with known answers.

use super::{EQUATION, INEQUALITY, Kink, Outcome, Qp, Variable};
use crate::kernels::scatter;

const FREE: [f64; 2] = [f64::NEG_INFINITY, f64::INFINITY];

/// A program as it was given. Each variable's cost has a kink at `KINK`.
struct Given {
    hessian: Vec<Vec<f64>>,
    variables: Vec<Variable>,
    /// Each with its value and its range.
    rows: Vec<(Vec<f64>, f64, [f64; 2])>,
    jump: f64,
}

const KINK: f64 = 0.1;

impl Given {
    /// Its Hessian has any rank, a third of its rows pass through one point, and some repeat.
    fn drawn(seed: usize) -> Self {
        let mut count = 1_000_000 * seed;
        let mut draw = || {
            count += 1;
            scatter(count) - scatter(count).signum() / 2.0
        };
        let (n, rank) = (1 + seed % 17, seed % 5 * (seed % 4));
        let factors: Vec<Vec<f64>> = (0..rank).map(|_| (0..n).map(|_| draw()).collect()).collect();
        let entry = |j: usize, k: usize| factors.iter().map(|row| row[j] * row[k]).sum();
        let hessian = (0..n).map(|j| (0..n).map(|k| entry(j, k)).collect()).collect();
        let bounds = |j: usize| [[-1.0, 1.0], [0.0, 2.0], [-3.0, 0.5]][j % 3];
        let variables = (0..n).map(|j| Variable::new(draw(), 1e-12, bounds(j))).collect();
        let inside: Vec<f64> = (0..n).map(|_| draw().abs() / 2.0).collect();
        let mut rows = Vec::<(Vec<f64>, f64, [f64; 2])>::new();
        for k in 0..seed % 23 {
            let normal: Vec<f64> = match k % 7 {
                6 => rows[k - 5].0.clone(),
                _ => (0..n).map(|_| draw()).collect(),
            };
            let range =
                [INEQUALITY, EQUATION, INEQUALITY, [-0.3, 0.3], INEQUALITY, [0.0, 2.0]][k % 6];
            let room = if range == EQUATION || k % 3 == 0 { 0.0 } else { draw().abs() };
            let value = -inner(&normal, &inside) - room;
            rows.push((normal, value, range));
        }
        Self { hessian, variables, rows, jump: [0.0, 0.7][seed % 2] }
    }

    fn program(&self) -> Qp {
        let mut qp = Qp::default();
        let (program, n) = (&mut qp.program, self.variables.len());
        self.hessian.iter().for_each(|row| program.hessian.push_dense(row).unwrap());
        program.variables.clone_from(&self.variables);
        for (normal, value, range) in &self.rows {
            let entries = normal.iter().copied().enumerate().filter(|pair| pair.1 != 0.0);
            let k = program.add_row(entries, 0.0, *range, 0.0).unwrap();
            program.set_value(k, *value);
        }
        let row = program.add_row((0..n).map(|j| (j, 0.0)), 0.0, [1.0; 2], 1.0).unwrap();
        for variable in (0..n).filter(|_| self.jump > 0.0) {
            program.add_kink(Kink { variable, place: KINK, row, jump: self.jump }).unwrap();
        }
        qp.renew(false, None).unwrap();
        qp
    }

    /// The most by which the solution breaks any optimality condition.
    fn error(&self, qp: &Qp) -> f64 {
        let (step, mut error) = (qp.step(), 0.0_f64);
        for (k, (normal, value, [least, most])) in self.rows.iter().enumerate() {
            let (multiplier, value) = (qp.multiplier(k), value + inner(normal, step));
            error = error.max(((multiplier + value).clamp(*least, *most) - multiplier).abs());
        }
        for (j, &Variable { cost, curvature, bounds: [lower, upper], .. }) in
            self.variables.iter().enumerate()
        {
            let forces = self.rows.iter().enumerate().map(|(k, row)| qp.multiplier(k) * row.0[j]);
            let slope =
                cost + curvature * step[j] + inner(&self.hessian[j], step) + forces.sum::<f64>();
            // The prox of the kink within the bounds leaves a solution where it is.
            let moved = step[j] - slope;
            let prox = (moved - (moved - KINK).clamp(0.0, self.jump)).clamp(lower, upper);
            error = error.max((prox - step[j]).abs());
        }
        error
    }
}

fn inner(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

#[test]
fn singular_and_degenerate_programs_are_solved() {
    for seed in 0..1000 {
        let given = Given::drawn(seed);
        let mut qp = given.program();
        assert_eq!(qp.solve(None), Ok(Outcome::Solved), "seed {seed}");
        assert!(given.error(&qp) < 1e-9, "seed {seed}: {:e}", given.error(&qp));
    }
}

#[test]
fn a_changed_program_starts_from_the_last_solution_and_moves_by_its_derivative() {
    const CHANGE: f64 = 1e-7;
    for seed in 0..100 {
        let mut given = Given::drawn(seed);
        given.variables.iter_mut().for_each(|variable| variable.curvature = 0.5);
        let mut qp = given.program();
        qp.solve(None).unwrap();
        let (n, before) = (given.variables.len(), qp.step().to_vec());
        let derivative = qp.derivative((0..n).map(scatter)).unwrap().unwrap().to_vec();
        (0..n).for_each(|j| qp.program.variables[j].cost += CHANGE * scatter(j));
        assert_eq!(qp.solve(None), Ok(Outcome::Solved));
        for j in 0..n {
            let slope = (qp.step()[j] - before[j]) / CHANGE;
            assert!((slope - derivative[j]).abs() < 1e-6, "seed {seed}: {slope} {}", derivative[j]);
        }
    }
}

#[test]
fn rows_that_contradict_are_found() {
    for seed in (0..300).filter(|seed| seed % 23 > 2) {
        let mut given = Given::drawn(seed);
        let ((a, b, _), (c, d, _)) = (&given.rows[0], &given.rows[2]);
        let opposite = a.iter().zip(c).map(|(a, c)| -a - c).collect();
        given.rows.push((opposite, 1e-3 - b - d, INEQUALITY));
        assert_eq!(given.program().solve(None), Ok(Outcome::Inconsistent), "seed {seed}");
    }
}

/// A chain of 400 variables, many of which end on bounds, is too much for active sets alone.
#[test]
fn a_large_sparse_program_is_solved_from_inside() {
    const N: usize = 400;
    for curvature in [1e-12, 1e-3, 1.0] {
        let variables = (0..N).map(|j| Variable::new(scatter(j), curvature, [-1.0, 0.5])).collect();
        let link = |k: usize| {
            let entry =
                |j: usize| if (k..k + 3).contains(&j) { scatter(N + 3 * k + j) } else { 0.0 };
            let range = [EQUATION, INEQUALITY, [-0.3, 0.3]][k % 3];
            ((0..N).map(entry).collect(), 0.05 * scatter(k), range)
        };
        let rows = (0..N - 2).step_by(2).map(link).collect();
        let given = Given { hessian: vec![vec![0.0; N]; N], variables, rows, jump: 0.0 };
        let mut qp = given.program();
        assert!(qp.program.is_large_and_sparse());
        assert_eq!(qp.solve(None), Ok(Outcome::Solved));
        assert!(given.error(&qp) < 1e-9, "{curvature}: {:e}", given.error(&qp));
    }
}

/// On the line d₀ + d₁ = 1, the form d₀² − d₁²/2 is convex, and least at (−1, 2).
#[test]
fn the_hessian_need_be_convex_only_along_the_rows() {
    let variables = vec![Variable::new(0.0, 0.0, FREE); 2];
    let hessian = vec![vec![2.0, 0.0], vec![0.0, -1.0]];
    let mut given = Given { hessian, variables, rows: vec![], jump: 0.0 };
    assert!(matches!(given.program().solve(None), Ok(Outcome::Refused(_))));
    given.rows.push((vec![1.0, 1.0], -1.0, EQUATION));
    let mut qp = given.program();
    assert_eq!(qp.solve(None), Ok(Outcome::Solved));
    approx::assert_abs_diff_eq!(qp.step(), &[-1.0, 2.0][..], epsilon = 1e-14);
}
