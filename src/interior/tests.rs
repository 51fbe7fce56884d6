//! Random programs of several shapes against Clarabel, and against their optimality conditions.

use clarabel::algebra::CscMatrix;
use clarabel::solver::{
    DefaultSettingsBuilder, DefaultSolver, IPSolver, SolverStatus, SupportedConeT,
};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::{Answer, Segment, SparseProgram};

const INFINITY: f64 = f64::INFINITY;
type Row = Vec<(usize, f64)>;

/// Minimise ½xᵀHx + Σ costs·x + Σ kinks·|x| within the bounds and rows.
#[derive(Default)]
struct Case {
    hessian: Vec<Row>,
    costs: Vec<f64>,
    kinks: Vec<f64>,
    bounds: Vec<[f64; 2]>,
    /// Each with its level, and whether it is an equation.
    rows: Vec<(Row, f64, bool)>,
}

fn along(row: &Row, x: &[f64]) -> f64 {
    row.iter().map(|&(j, a)| a * x[j]).sum()
}

impl Case {
    fn add(&mut self, curvature: f64, cost: f64, kink: f64, bounds: [f64; 2]) {
        self.hessian.push(vec![(self.costs.len(), curvature)]);
        self.costs.push(cost);
        self.kinks.push(kink);
        self.bounds.push(bounds);
    }

    /// Shortfall over scenarios, a convex fit, or rows of any density with many that meet at one point.
    fn new(seed: u64, size: usize) -> Self {
        let (mut random, mut case) = (Xoshiro256PlusPlus::seed_from_u64(seed), Self::default());
        let mut draw = |low: f64, high: f64| random.random_range(low..high);
        let (size, free) =
            (3 + draw(0.5, 1.0).mul_add(size as f64, 0.0) as usize, [-INFINITY, INFINITY]);
        let curvature = [0.0, 1e-9, 1e-3, 1.0][seed as usize / 6 % 4];
        match seed % 6 {
            0 => {
                let assets = 20;
                (0..assets)
                    .for_each(|_| case.add(curvature, draw(-0.03, 0.0), 0.0, [0.0, INFINITY]));
                case.add(0.0, 1.0, 0.0, free);
                for s in 0..size {
                    case.add(0.0, 20.0_f64.min(size as f64) / size as f64, 0.0, [0.0, INFINITY]);
                    let losses = (0..assets).map(|j| (j, draw(-0.1, 0.1)));
                    case.rows.push((
                        losses.chain([(assets, -1.0), (assets + 1 + s, -1.0)]).collect(),
                        0.0,
                        false,
                    ));
                }
                case.rows.push(((0..assets).map(|j| (j, 1.0)).collect(), 1.0, true));
            }
            1 => {
                (0..size).for_each(|j| {
                    case.add(1.0, draw(-0.1, 0.1) - (j as f64 / size as f64).powi(2), 0.0, free)
                });
                let stencil: &[f64] = if seed % 4 == 1 { &[-1.0, 2.0, -1.0] } else { &[1.0, -1.0] };
                for j in 0..size - 2 {
                    case.rows.push(((j..).zip(stencil.iter().copied()).collect(), 0.0, false));
                }
            }
            shape => {
                let (n, count) =
                    [(size / 10 + 2, size), (size, size / 10 + 1), (size, size), (size, 2 * size)]
                        [shape as usize - 2];
                let inside: Vec<f64> = (0..n).map(|_| draw(-1.0, 2.0).clamp(0.0, 1.0)).collect();
                for _ in 0..n {
                    let bounds = [[0.0, 1.0], [-2.0, 3.0], [-1.0, 1.0]][draw(0.0, 3.0) as usize];
                    case.add(curvature, draw(-1.0, 1.0), draw(-1.0, 0.5).max(0.0), bounds);
                }
                if seed.is_multiple_of(5) {
                    (1..n).for_each(|j| case.hessian[j].push((j - 1, 0.5 * curvature)));
                }
                for k in 0..count {
                    let row: Row = match shape {
                        _ if k > 0 && draw(0.0, 1.0) < 0.05 => case.rows[k / 2].0.clone(),
                        2 | 3 => (0..n).map(|j| (j, draw(-1.0, 1.0))).collect(),
                        _ => (0..3)
                            .map(|i| ((k + i * 7 + draw(0.0, 7.0) as usize) % n, draw(-1.0, 1.0)))
                            .collect(),
                    };
                    let is_equation = shape != 2 && draw(0.0, 1.0) < 0.15;
                    let room = if is_equation {
                        0.0
                    } else {
                        draw(-0.1 * (seed % 7) as f64, 1.0).max(0.0)
                    };
                    let level = along(&row, &inside) + room;
                    case.rows.push((row, level, is_equation));
                }
            }
        }
        case
    }

    fn value(&self, x: &[f64]) -> f64 {
        let bend = |j: usize| {
            self.hessian[j].iter().map(move |&(i, h)| h * x[i] * if i == j { 0.5 } else { 1.0 })
        };
        (0..x.len())
            .map(|j| x[j] * (bend(j).sum::<f64>() + self.costs[j]) + self.kinks[j] * x[j].abs())
            .sum()
    }

    /// Solves it with variable j measured in `units[j]`.
    fn solve(&self, units: &[f64], guess: Option<Vec<f64>>) -> Answer {
        let mut program = SparseProgram::default();
        for (j, &unit) in units.iter().enumerate() {
            let [low, high] = self.bounds[j].map(|bound| bound * unit);
            let side = |ends, sign: f64| {
                Segment::linear(ends, (self.costs[j] + sign * self.kinks[j]) / unit)
            };
            let segments = match self.kinks[j] > 0.0 && low < 0.0 {
                true => vec![side([low, 0.0], -1.0), side([0.0, high], 1.0)],
                false => vec![side([low, high], 1.0)],
            };
            let hessian = self.hessian[j].iter().map(|&(i, h)| (i, h / unit / units[i]));
            program.add_variable([unit, 0.0], hessian, segments).unwrap();
        }
        for (row, level, is_equation) in &self.rows {
            let segments =
                Segment::around(*level, [if *is_equation { -INFINITY } else { 0.0 }, INFINITY]);
            program.add_row(0.0, row.iter().map(|&(j, a)| (j, a / units[j])), segments).unwrap();
        }
        program.solve(guess, None).unwrap().unwrap()
    }

    /// The least value by Clarabel, with one more variable for each kink.
    fn least_value(&self) -> Option<f64> {
        let (n, mut costs) = (self.costs.len(), self.costs.clone());
        let (mut rows, inequalities): (Vec<_>, Vec<_>) =
            self.rows.iter().cloned().partition(|row| row.2);
        let equations = rows.len();
        rows.extend(inequalities);
        for j in 0..n {
            for (sign, bound) in [-1.0, 1.0].into_iter().zip(self.bounds[j]) {
                rows.extend(bound.is_finite().then(|| (vec![(j, sign)], sign * bound, false)));
                rows.extend(
                    (self.kinks[j] > 0.0)
                        .then(|| (vec![(j, sign), (costs.len(), -1.0)], 0.0, false)),
                );
            }
            costs.extend(Some(self.kinks[j]).filter(|&kink| kink > 0.0));
        }
        let matrix = |height: usize, entries: Vec<(usize, usize, f64)>| {
            let (i, (j, a)) = entries.into_iter().map(|(i, j, a)| (i, (j, a))).unzip();
            CscMatrix::new_from_triplets(height, costs.len(), i, j, a)
        };
        let upper = (0..n).flat_map(|j| self.hessian[j].iter().map(move |&(i, h)| (i, j, h)));
        let entries =
            rows.iter().enumerate().flat_map(|(k, row)| row.0.iter().map(move |&(j, a)| (k, j, a)));
        let (upper, entries) =
            (matrix(costs.len(), upper.collect()), matrix(rows.len(), entries.collect()));
        let levels: Vec<f64> = rows.iter().map(|row| row.1).collect();
        let cones = [
            SupportedConeT::ZeroConeT(equations),
            SupportedConeT::NonnegativeConeT(rows.len() - equations),
        ];
        let settings = DefaultSettingsBuilder::default().verbose(false).build().unwrap();
        let mut solver =
            DefaultSolver::new(&upper, &costs, &entries, &levels, &cones, settings).unwrap();
        solver.solve();
        (solver.solution.status == SolverStatus::Solved).then_some(solver.solution.obj_val)
    }

    fn check(&self, x: &[f64], least: Option<f64>, seed: u64) {
        for (row, level, is_equation) in &self.rows {
            let excess = along(row, x) - level;
            assert!(excess < 1e-12 && (!is_equation || excess > -1e-12), "seed {seed}: {excess:e}");
        }
        let (value, least) = (self.value(x), least.unwrap_or(self.value(x)));
        assert!(
            (value - least).abs() <= 1e-6 * (1.0 + least.abs()),
            "seed {seed}: {value}, not {least}"
        );
    }
}

#[test]
fn programs_are_solved_to_rounding_in_any_units_and_again_from_their_answers() {
    for seed in 0..120 {
        let case = Case::new(seed, [10, 40, 150][seed as usize / 40]);
        let n = case.costs.len();
        let units: Vec<f64> = (0..n).map(|j| 10_f64.powi((j * 7 % 19) as i32 - 9)).collect();
        let answer = case.solve(&units, None);
        assert!(answer.error == 0.0 && answer.steps <= 50, "seed {seed}: {answer:?}");
        let x: Vec<f64> = answer.point.iter().zip(&units).map(|(x, unit)| x / unit).collect();
        case.check(&x, case.least_value(), seed);
        let again = case.solve(&units, Some(answer.point));
        assert!(again.error == 0.0 && again.steps <= 3, "seed {seed}: {} steps", again.steps);
    }
}
