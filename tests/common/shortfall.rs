//! Conditional value at risk against mean loss, as a linear program with a row for each scenario.
//!
//! The variables are the holdings, the value at risk t, and each scenario's loss beyond t.

use clarabel::algebra::CscMatrix;
use clarabel::solver::{DefaultSettingsBuilder, DefaultSolver, IPSolver, SupportedConeT};
use paretoprox::penalty::{Bounds, HalfSpace, Simplex};
use paretoprox::{Objectives, Problem, Scalar, Variables};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

/// The share of the scenarios that counts as the worst.
const TAIL: f64 = 0.05;

pub struct Scenarios {
    pub assets: usize,
    /// Each asset's loss in each scenario.
    pub losses: Vec<Vec<f64>>,
    /// The two objectives' coefficients.
    costs: [Vec<f64>; 2],
}

impl Objectives for &Scenarios {
    fn num_variables(&self) -> usize {
        self.costs[0].len()
    }

    fn num_objectives(&self) -> usize {
        2
    }

    fn eval<S: Scalar>(&self, x: &Variables<S>, f: &mut [S]) {
        (f[0], f[1]) = (x.dot(&self.costs[0]), x.dot(&self.costs[1]));
    }
}

impl Scenarios {
    /// Assets that share one factor, and of which the riskier gain more.
    pub fn generate(assets: usize, count: usize, seed: u64) -> Self {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
        let mut shock = || (0..3).map(|_| random.random_range(-1.0..1.0)).sum::<f64>();
        let scenario = |_| {
            let (market, risks) =
                (shock(), (1..=assets).map(|j| 0.02 + 0.08 * j as f64 / assets as f64));
            risks.map(|risk| risk * (0.5 * market + shock() - 0.2)).collect::<Vec<_>>()
        };
        let losses: Vec<_> = (0..count).map(scenario).collect();
        let shortfall =
            [vec![0.0; assets], vec![1.0], vec![1.0 / (TAIL * count as f64); count]].concat();
        let mut mean = vec![0.0; shortfall.len()];
        (0..assets)
            .for_each(|j| mean[j] = losses.iter().map(|loss| loss[j]).sum::<f64>() / count as f64);
        Self { assets, losses, costs: [shortfall, mean] }
    }

    /// The entries of a scenario's row, whose level is 0.
    pub fn row(&self, scenario: usize) -> impl Iterator<Item = (usize, f64)> {
        let beyond = [(self.assets, -1.0), (self.assets + 1 + scenario, -1.0)];
        self.losses[scenario].iter().copied().enumerate().chain(beyond)
    }

    /// The problem with no rows for the scenarios yet.
    pub fn without_rows(&self) -> Problem<'_> {
        Problem::new(self)
            .subject_to(Simplex::new(1.0).on(0..self.assets))
            .subject_to(Bounds::new(0.0, f64::INFINITY).on(self.assets + 1..self.costs[0].len()))
    }

    pub fn problem(&self) -> Problem<'_> {
        (0..self.losses.len()).fold(self.without_rows(), |problem, scenario| {
            let (block, normal): (Vec<_>, Vec<_>) = self.row(scenario).unzip();
            problem.subject_to(HalfSpace::new(normal, 0.0).on(block))
        })
    }

    /// Equal holdings, and zeros that break half of the rows.
    pub fn start(&self) -> Vec<f64> {
        [vec![1.0 / self.assets as f64; self.assets], vec![0.0; 1 + self.losses.len()]].concat()
    }

    /// The least shortfall at each mean loss, by Clarabel, which is set up once.
    pub fn least_shortfalls(&self, means: &[f64]) -> Vec<f64> {
        let (n, assets) = (self.costs[0].len(), 0..self.assets);
        let mut rows: Vec<Vec<(usize, f64)>> = vec![assets.clone().map(|j| (j, 1.0)).collect()];
        rows.push(assets.map(|j| (j, self.costs[1][j])).collect());
        rows.extend((0..self.losses.len()).map(|scenario| self.row(scenario).collect()));
        rows.extend((0..n).filter(|&j| j != self.assets).map(|j| vec![(j, -1.0)]));
        let entries =
            rows.iter().enumerate().flat_map(|(k, row)| row.iter().map(move |&entry| (k, entry)));
        let (i, (j, a)) = entries.unzip();
        let (matrix, mut levels) =
            (CscMatrix::new_from_triplets(rows.len(), n, i, j, a), vec![0.0; rows.len()]);
        let cones =
            [SupportedConeT::ZeroConeT(1), SupportedConeT::NonnegativeConeT(rows.len() - 1)];
        let settings = DefaultSettingsBuilder::default()
            .verbose(false)
            .presolve_enable(false)
            .build()
            .unwrap();
        let flat = CscMatrix::zeros((n, n));
        let mut solver =
            DefaultSolver::new(&flat, &self.costs[0], &matrix, &levels, &cones, settings).unwrap();
        let solve = |&mean: &f64| {
            (levels[0], levels[1]) = (1.0, mean);
            solver.update_b(&levels).unwrap();
            solver.solve();
            solver.solution.obj_val
        };
        means.iter().map(solve).collect()
    }
}
