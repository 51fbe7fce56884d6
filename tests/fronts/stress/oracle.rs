//! A case as conic programs, for Clarabel. The variables are x, then bounds on |x|, then any others.

use clarabel::algebra::CscMatrix;
use clarabel::solver::{DefaultSettings, DefaultSolver, IPSolver, SolverStatus, SupportedConeT};

use super::case::{Case, Function};

/// A better point is sought at the first rate of loss to gain, which leaves the program an interior. It
/// counts at the second, since a true trade near an end can be as steep as the first.
const SOUGHT: f64 = 1e-5;
const TOLERATED: f64 = 1e-7;
/// The data are of size 1. Clarabel has been seen to call a point this far down a ray a solution.
const BOTTOMLESS: f64 = -1e12;

pub enum Answer {
    /// The objectives' values at the minimiser.
    Least(Vec<f64>),
    Unbounded,
    Unsure,
}

/// The rows of Az + s = b, with s in the cones.
struct Program<'a> {
    case: &'a Case,
    width: usize,
    rows: Vec<Vec<f64>>,
    levels: Vec<f64>,
    cones: Vec<SupportedConeT<f64>>,
}

impl<'a> Program<'a> {
    fn new(case: &'a Case, others: usize) -> Self {
        let n = case.lengths.len();
        let mut program =
            Self { case, width: 2 * n + others, rows: vec![], levels: vec![], cones: vec![] };
        for (j, &[lower, upper]) in case.bounds.iter().enumerate() {
            for (sign, level) in [(-1.0, -lower), (1.0, upper)] {
                program.at_most(&[(j, sign), (n + j, -1.0)], 0.0);
                if level.is_finite() {
                    program.at_most(&[(j, sign)], level);
                }
            }
        }
        for (normal, level, is_equation) in &case.rows {
            program.push(normal.clone(), *level);
            program.cones.push(if *is_equation {
                SupportedConeT::ZeroConeT(1)
            } else {
                SupportedConeT::NonnegativeConeT(1)
            });
        }
        case.constraints.iter().for_each(|constraint| program.keep_under(constraint, 0.0, None));
        program
    }

    fn push(&mut self, mut row: Vec<f64>, level: f64) {
        row.resize(self.width, 0.0);
        self.rows.push(row);
        self.levels.push(level);
    }

    fn at_most(&mut self, entries: &[(usize, f64)], level: f64) {
        let mut row = vec![0.0; self.width];
        entries.iter().for_each(|&(j, entry)| row[j] = entry);
        self.push(row, level);
        self.cones.push(SupportedConeT::NonnegativeConeT(1));
    }

    /// Keeps a function at most `level`, plus a variable times a factor. With u the room that its
    /// linear terms leave, ½‖r‖² ≤ u is ‖(r, u − ½)‖ ≤ u + ½.
    fn keep_under(&mut self, function: &Function, level: f64, slack: Option<(usize, f64)>) {
        let mut linear =
            [function.slope.clone(), vec![function.sparsity; function.slope.len()]].concat();
        linear.resize(self.width, 0.0);
        slack.inspect(|&(j, factor)| linear[j] = -factor);
        for half in [0.5, -0.5] {
            self.push(linear.clone(), level - function.constant + half);
        }
        function.squares.iter().for_each(|(row, b)| self.push(row.clone(), *b));
        self.cones.push(SupportedConeT::SecondOrderConeT(2 + function.squares.len()));
    }

    fn solve(&self, hessian: &[Vec<f64>], costs: &[f64]) -> Answer {
        let settings = DefaultSettings {
            verbose: false,
            tol_gap_abs: 1e-11,
            tol_gap_rel: 1e-11,
            tol_feas: 1e-11,
            ..DefaultSettings::default()
        };
        let (p, a) = (CscMatrix::from(hessian).to_triu(), CscMatrix::from(&self.rows[..]));
        let mut solver =
            DefaultSolver::new(&p, costs, &a, &self.levels, &self.cones, settings).unwrap();
        solver.solve();
        let x = &solver.solution.x[..self.case.lengths.len()];
        match solver.solution.status {
            _ if solver.solution.obj_val < BOTTOMLESS => Answer::Unsure,
            SolverStatus::Solved | SolverStatus::AlmostSolved if self.case.violation(x) <= 1e-8 => {
                Answer::Least(self.case.values(x))
            }
            SolverStatus::DualInfeasible => Answer::Unbounded,
            _ => Answer::Unsure,
        }
    }
}

/// Where a weighted sum is least.
pub fn least(case: &Case, weights: &[f64]) -> Answer {
    let (program, n, total) =
        (Program::new(case, 0), case.lengths.len(), weights.iter().sum::<f64>());
    let (mut hessian, mut costs) = (vec![vec![0.0; 2 * n]; 2 * n], vec![0.0; 2 * n]);
    for (objective, weight) in
        case.objectives.iter().zip(weights.iter().map(|weight| weight / total))
    {
        for j in 0..n {
            costs[j] += weight * objective.slope[j];
            costs[n + j] += weight * objective.sparsity;
            for (row, b) in &objective.squares {
                costs[j] -= weight * b * row[j];
                (0..n).for_each(|k| hessian[j][k] += weight * row[j] * row[k]);
            }
        }
    }
    program.solve(&hessian, &costs)
}

/// The most that the objectives can gain together over these values, in spans, at next to no loss.
pub fn free_gain(case: &Case, values: &[f64], spans: &[f64]) -> f64 {
    let (m, first) = (values.len(), 2 * case.lengths.len());
    let mut program = Program::new(case, 2 * m);
    let mut costs = vec![0.0; program.width];
    for (i, objective) in case.objectives.iter().enumerate() {
        let (change, loss) = (first + i, first + m + i);
        program.keep_under(objective, values[i], Some((change, spans[i])));
        program.at_most(&[(change, -1.0)], 1.0);
        program.at_most(&[(change, 1.0), (loss, -1.0)], 0.0);
        program.at_most(&[(loss, -1.0)], 0.0);
        (costs[change], costs[loss]) = (1.0, 1.0 / SOUGHT);
    }
    let Answer::Least(better) =
        program.solve(&vec![vec![0.0; program.width]; program.width], &costs)
    else {
        return 0.0;
    };
    (0..m)
        .map(|i| (values[i] - better[i]) / spans[i])
        .map(|gain| gain.min(1.0) + gain.min(0.0) / TOLERATED)
        .sum()
}
