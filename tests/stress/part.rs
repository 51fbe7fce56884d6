//! Smooth convex functions, as the solver is given them, and with derivatives worked out by hand.

use paretoprox::faer::{Col, ColRef, Mat};
use paretoprox::{Constraints, Objectives, Problem, Scalar, Variables};
use rand::RngExt;

use crate::draw::{Random, matrix, vector};

/// What is done with the residuals r = Au − b.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Loss {
    /// Squares, with A of full column rank.
    Quadratic,
    /// √(1 + r²), with A of full column rank.
    Hyperbola,
    /// Squares, with A of deficient rank.
    LeastSquares,
    LogSumExp,
    Softplus,
    Huber,
    Quartic,
    Linear,
}

impl Loss {
    pub fn has_full_rank(self) -> bool {
        matches!(self, Self::Quadratic | Self::Hyperbola)
    }

    fn term<S: Scalar>(self, r: S) -> S {
        match self {
            Self::Quadratic | Self::LeastSquares => r * r / 2.0,
            Self::Hyperbola => (r * r + 1.0).sqrt(),
            Self::LogSumExp => r.exp(),
            Self::Softplus => r.softplus(),
            Self::Huber if r.abs() <= 1.0 => r * r / 2.0,
            Self::Huber => r.abs() - 0.5,
            Self::Quartic => r.powi(4) / 4.0,
            Self::Linear => r,
        }
    }
}

/// How a function is written for the solver.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Style {
    Reductions,
    Slice,
    ByHand,
}

/// A loss of the residuals.
#[derive(Clone)]
pub struct Part {
    pub loss: Loss,
    pub matrix: Mat<f64>,
    pub targets: Vec<f64>,
}

impl Part {
    pub fn random(loss: Loss, n: usize, random: &mut Random) -> Self {
        let rows = match loss {
            _ if loss.has_full_rank() => n + random.random_range(1..=n),
            Loss::Linear => 1,
            _ => random.random_range(1..=2 * n),
        };
        let rank = n.div_ceil(2);
        let mut matrix = match loss {
            Loss::LeastSquares => matrix(rows, rank, random) * matrix(rank, n, random),
            _ => matrix(rows, n, random),
        };
        if loss.has_full_rank() {
            (0..n).for_each(|j| matrix[(j, j)] += 1.0);
        }
        Self { loss, matrix, targets: vector(rows, 1.0, random) }
    }

    /// The function of Wu, moved so that the residuals at `center` are `misfit` times the targets.
    pub fn flattened(self, flattening: &Mat<f64>, center: &[f64], misfit: f64) -> Self {
        let matrix = &self.matrix * flattening;
        let fitted = &matrix * ColRef::from_slice(center);
        let targets = fitted.iter().zip(&self.targets).map(|(fit, b)| fit + misfit * b).collect();
        Self { loss: self.loss, matrix, targets }
    }

    /// The same function of x, where x_j = `lengths[j]`·u_j.
    pub fn in_lengths(&self, lengths: &[f64]) -> Self {
        let (rows, n) = self.matrix.shape();
        let matrix = Mat::from_fn(rows, n, |r, j| self.matrix[(r, j)] / lengths[j]);
        Self { matrix, ..self.clone() }
    }

    pub fn written<S: Scalar>(&self, x: &Variables<S>, style: Style) -> S {
        let (a, b) = (&self.matrix, &self.targets);
        let sum = |shift: &dyn Fn(usize, f64) -> [f64; 2]| match style {
            Style::Reductions => x.sum_rows(a, |r, v| {
                let [first, second] = shift(r, v.value());
                self.loss.term(v - first + second)
            }),
            _ => {
                let term = |r| {
                    let v: S = x.iter().enumerate().map(|(j, &v)| v * a[(r, j)]).sum();
                    let [first, second] = shift(r, v.value());
                    self.loss.term(v - first + second)
                };
                (0..b.len()).map(term).sum()
            }
        };
        if self.loss != Loss::LogSumExp {
            return sum(&|r, _| [b[r], 0.0]);
        }
        // The largest exponent is exactly 0, so the sum is finite however far out x is.
        let point: Vec<f64> = (0..x.len()).map(|j| x.at(j).value()).collect();
        let residuals = self.residuals(&point);
        let top = largest(&residuals);
        sum(&|r, product| [product, residuals[r] - top]).ln() + top
    }

    fn residuals(&self, u: &[f64]) -> Vec<f64> {
        let products = &self.matrix * ColRef::from_slice(u);
        products.iter().zip(&self.targets).map(|(product, target)| product - target).collect()
    }

    pub fn value(&self, u: &[f64]) -> f64 {
        let residuals = self.residuals(u);
        let top = largest(&residuals);
        let term = |&r: &f64| match self.loss {
            Loss::Quadratic | Loss::LeastSquares => r * r / 2.0,
            Loss::Hyperbola => r.hypot(1.0),
            Loss::LogSumExp => (r - top).exp(),
            Loss::Softplus => r.max(0.0) + (-r.abs()).exp().ln_1p(),
            Loss::Huber => r.clamp(-1.0, 1.0) * (r - r.clamp(-1.0, 1.0) / 2.0),
            Loss::Quartic => r.powi(4) / 4.0,
            Loss::Linear => r,
        };
        let sum: f64 = residuals.iter().map(term).sum();
        if self.loss == Loss::LogSumExp { sum.ln() + top } else { sum }
    }

    /// The first and second derivatives in each residual. For `LogSumExp` the second is a bound.
    fn derivatives(&self, u: &[f64]) -> Vec<[f64; 2]> {
        let residuals = self.residuals(u);
        let sigmoid = |r: f64| 1.0 / (1.0 + (-r).exp());
        let both = |&r: &f64| match self.loss {
            Loss::Quadratic | Loss::LeastSquares => [r, 1.0],
            Loss::Hyperbola => [r / r.hypot(1.0), r.hypot(1.0).powi(-3)],
            Loss::LogSumExp => [1.0 / residuals.iter().map(|s| (s - r).exp()).sum::<f64>(); 2],
            Loss::Softplus => [sigmoid(r), sigmoid(r) * sigmoid(-r)],
            Loss::Huber => [r.clamp(-1.0, 1.0), f64::from(r.abs() <= 1.0)],
            Loss::Quartic => [r * r * r, 3.0 * r * r],
            Loss::Linear => [1.0, 0.0],
        };
        residuals.iter().map(both).collect()
    }

    pub fn gradient(&self, u: &[f64]) -> Col<f64> {
        self.matrix.transpose() * self.derivatives(u).iter().map(|d| d[0]).collect::<Col<f64>>()
    }

    pub fn hessian(&self, u: &[f64]) -> Mat<f64> {
        let bends: Col<f64> = self.derivatives(u).iter().map(|d| d[1]).collect();
        self.matrix.transpose() * (bends.as_diagonal() * &self.matrix)
    }

    /// How far each entry of the gradient can move when each entry of A and b moves by a fraction
    /// of itself, over that fraction.
    pub fn sensitivity(&self, u: &[f64]) -> Col<f64> {
        let mut total = Col::zeros(u.len());
        for (r, [slope, bend]) in self.derivatives(u).into_iter().enumerate() {
            let row = self.matrix.row(r);
            let terms: f64 = row.iter().zip(u).map(|(a, u)| (a * u).abs()).sum();
            let size = slope.abs() + bend * (terms + self.targets[r].abs());
            total.iter_mut().zip(row.iter()).for_each(|(total, a)| *total += a.abs() * size);
        }
        total
    }
}

fn largest(numbers: &[f64]) -> f64 {
    numbers.iter().copied().fold(f64::MIN, f64::max)
}

/// The functions `factors[i]`·(`parts[i]` + `constants[i]`).
pub struct Posed {
    pub parts: Vec<Part>,
    pub factors: Vec<f64>,
    pub constants: Vec<f64>,
    pub style: Style,
}

impl Posed {
    pub fn problem(self) -> Problem<'static> {
        if self.style != Style::ByHand {
            return Problem::new(self);
        }
        let (n, m) = (self.num_variables(), self.parts.len());
        let Self { parts, factors, constants, .. } = self;
        let (same_parts, same_factors) = (parts.clone(), factors.clone());
        Problem::by_hand(
            n,
            m,
            move |x, f| (0..m).for_each(|i| f[i] = (parts[i].value(x) + constants[i]) * factors[i]),
            move |x, jacobian| {
                for (i, row) in jacobian.row_iter_mut().enumerate() {
                    row.transpose_mut().copy_from(same_parts[i].gradient(x) * same_factors[i]);
                }
            },
        )
    }
}

impl Objectives for Posed {
    fn num_variables(&self) -> usize {
        self.parts[0].matrix.ncols()
    }

    fn num_objectives(&self) -> usize {
        self.parts.len()
    }

    fn eval<S: Scalar>(&self, x: &Variables<S>, f: &mut [S]) {
        for (i, part) in self.parts.iter().enumerate() {
            f[i] = (part.written(x, self.style) + self.constants[i]) * self.factors[i];
        }
    }
}

impl Constraints for Posed {
    fn num_constraints(&self) -> usize {
        self.parts.len()
    }

    fn eval<S: Scalar>(&self, x: &Variables<S>, c: &mut [S]) {
        Objectives::eval(self, x, c);
    }
}
