//! Seeded data for the comparisons with specialists' tools. `SEED` changes it.

use paretoprox::faer::{Col, Mat};
use paretoprox::{Objectives, Scalar, Variables};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use crate::Outcome;
use crate::market::Market;

pub struct Random(Xoshiro256PlusPlus);

impl Random {
    pub fn seeded() -> Outcome<Self> {
        let seed = std::env::var("SEED").map_or(Ok(1), |seed| seed.parse())?;
        Ok(Self(Xoshiro256PlusPlus::seed_from_u64(seed)))
    }

    fn between(&mut self, low: f64, high: f64) -> f64 {
        self.0.random_range(low..high)
    }

    /// By the Box–Muller transform.
    fn normal(&mut self) -> f64 {
        let radius = (-2.0 * (1.0 - self.between(0.0, 1.0)).ln()).sqrt();
        radius * self.between(0.0, std::f64::consts::TAU).cos()
    }

    fn vector(&mut self, len: usize) -> Col<f64> {
        Col::from_fn(len, |_| self.normal())
    }

    fn matrix(&mut self, rows: usize, columns: usize) -> Mat<f64> {
        Mat::from_fn(rows, columns, |_, _| self.normal())
    }

    /// Student's t, whose tails are heavy.
    fn student(&mut self, freedom: usize) -> f64 {
        self.normal() * (freedom as f64 / self.vector(freedom).squared_norm_l2()).sqrt()
    }

    /// A matrix and targets with outliers, in which three columns in ten matter.
    pub fn outliers(&mut self, rows: usize, columns: usize) -> (Mat<f64>, Vec<f64>) {
        let matrix = self.matrix(rows, columns);
        let slopes = Col::from_fn(columns, |j| if j % 10 < 3 { self.normal() } else { 0.0 });
        let targets = (&matrix * slopes).iter().map(|signal| signal + self.student(2)).collect();
        (matrix, targets)
    }

    /// The assets' losses in each scenario, from three factors with heavy tails.
    pub fn losses(&mut self, scenarios: usize, assets: usize) -> Mat<f64> {
        let factors = Mat::from_fn(scenarios, 3, |_, _| self.student(4));
        let shared = factors * Mat::from_fn(3, assets, |_, _| self.between(0.0, 0.01));
        let gains = Col::from_fn(assets, |_| self.between(0.0, 0.003));
        Mat::from_fn(scenarios, assets, |r, j| shared[(r, j)] - gains[j] + 0.02 * self.normal())
    }

    /// 1,000 assets and 10 factors. If the first factor is a market index, few assets are held.
    pub fn market(&mut self, has_index: bool) -> Market {
        let loadings = Mat::from_fn(1000, 10, |_, factor| match factor {
            0 if has_index => self.between(0.01, 0.035),
            _ => self.between(-0.015, 0.015),
        });
        let mut covariance = &loadings * loadings.transpose();
        (0..1000).for_each(|j| covariance[(j, j)] += self.between(0.015, 0.045).powi(2));
        let means = loadings.col(0).iter().map(|first| 0.15 * first + self.between(-0.003, 0.003));
        Market { means: means.collect(), covariance }
    }

    /// Neighbouring columns have a correlation of 0.7, 40 of them matter, and the noise is a third
    /// of the signal.
    pub fn regression(&mut self, rows: usize, columns: usize) -> Fit {
        let mut matrix = self.matrix(rows, columns);
        for (j, r) in (1..columns).flat_map(|j| (0..rows).map(move |r| (j, r))) {
            matrix[(r, j)] = 0.7 * matrix[(r, j - 1)] + 0.51_f64.sqrt() * matrix[(r, j)];
        }
        let (mut unused, mut signal) = ((0..columns).collect::<Vec<_>>(), Col::<f64>::zeros(rows));
        for _ in 0..40 {
            let column = unused.swap_remove(self.0.random_range(0..unused.len()));
            signal += matrix.col(column) * self.normal();
        }
        let mean = signal.sum() / rows as f64;
        let deviation = (signal.squared_norm_l2() / rows as f64 - mean * mean).sqrt();
        let targets = signal.iter().map(|value| value + deviation / 3.0 * self.normal()).collect();
        Fit { loss: Loss::Squares, matrix, targets }
    }

    /// `m` objectives whose curvatures run from 1 to 1e-8 along the same random axes.
    pub fn stiff(&mut self, loss: Loss, m: usize, n: usize) -> Vec<Fit> {
        let (axes, common) = (self.matrix(n, n).qr().compute_Q(), self.vector(n));
        let roots = Col::from_fn(n, |j| 1e-4_f64.powf(j as f64 / (n - 1) as f64));
        let stretch = roots.as_diagonal() * axes.transpose();
        let mut fit = || {
            if loss == Loss::Quadratic {
                let factors = Col::from_fn(n, |_| self.between(0.5, 2.0));
                let q = stretch.transpose() * (factors.as_diagonal() * &stretch);
                let matrix = (&q + q.transpose()) / 2.0;
                let targets =
                    (&matrix * (&common * 3.0 + self.vector(n))).iter().copied().collect();
                return Fit { loss, matrix, targets };
            }
            let white = self.matrix(1000.max(4 * n), n);
            let logits = &white * (&common + self.vector(n) * 0.5) * (1.5 / (n as f64).sqrt());
            let label =
                |logit: &f64| if self.between(0.0, 1.0) < logit.sigmoid() { 1.0 } else { -1.0 };
            Fit { loss, matrix: white * &stretch, targets: logits.iter().map(label).collect() }
        };
        (0..m).map(|_| fit()).collect()
    }

    /// Points of the unit sphere's positive part, of which every third is pushed out by `factor`.
    pub fn sphere(&mut self, m: usize, count: usize, factor: f64) -> Vec<Vec<f64>> {
        let point = |k: usize| {
            let direction = self.vector(m);
            let scale = if k.is_multiple_of(3) { factor } else { 1.0 } / direction.norm_l2();
            direction.iter().map(|entry| scale * entry.abs()).collect()
        };
        (0..count).map(point).collect()
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Loss {
    /// ½xᵀAx − bᵀx.
    Quadratic,
    /// Half the mean of (Ax − b)².
    Squares,
    /// The mean of ln(1 + exp(−b·Ax)).
    Logistic,
}

pub struct Fit {
    pub loss: Loss,
    pub matrix: Mat<f64>,
    pub targets: Vec<f64>,
}

/// The fits, and then as many objectives that are 0 as make up `count`.
pub struct Fits<'a> {
    pub fits: &'a [Fit],
    pub count: usize,
}

impl Objectives for Fits<'_> {
    fn num_variables(&self) -> usize {
        self.fits[0].matrix.ncols()
    }

    fn num_objectives(&self) -> usize {
        self.count
    }

    fn eval<S: Scalar>(&self, x: &Variables<S>, f: &mut [S]) {
        for (f, Fit { loss, matrix, targets }) in f.iter_mut().zip(self.fits) {
            let rows = targets.len() as f64;
            *f = match loss {
                Loss::Quadratic => x.quadratic_form(matrix) / 2.0 - x.dot(targets),
                Loss::Squares => x.sum_rows(matrix, |r, v| (v - targets[r]).powi(2)) / (2.0 * rows),
                Loss::Logistic => x.sum_rows(matrix, |r, v| (v * -targets[r]).softplus()) / rows,
            };
        }
    }
}
