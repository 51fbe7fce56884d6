//! Random numbers, vectors and matrices.

use paretoprox::faer::{Col, Mat};
use rand::RngExt;
pub use rand::rngs::Xoshiro256PlusPlus as Random;

/// Uniform, with mean 0 and variance 1.
pub fn centered(random: &mut Random) -> f64 {
    3f64.sqrt() * random.random_range(-1.0..1.0)
}

pub fn vector(len: usize, size: f64, random: &mut Random) -> Vec<f64> {
    (0..len).map(|_| size * centered(random)).collect()
}

pub fn power_of_ten(least: f64, most: f64, random: &mut Random) -> f64 {
    10f64.powf(random.random_range(least..most))
}

pub fn pick<T: Copy>(choices: &[T], random: &mut Random) -> T {
    choices[random.random_range(0..choices.len())]
}

/// Rows of about length 1.
pub fn matrix(rows: usize, columns: usize, random: &mut Random) -> Mat<f64> {
    Mat::from_fn(rows, columns, |_, _| centered(random) / (columns as f64).sqrt())
}

/// A matrix W for which WᵀW has eigenvalues from 1 down to 1/`condition`, along random axes.
pub fn flattening(n: usize, condition: f64, random: &mut Random) -> Mat<f64> {
    let sizes = Col::from_fn(n, |j| condition.powf(-0.5 * j as f64 / (n.max(2) - 1) as f64));
    sizes.as_diagonal() * matrix(n, n, random).qr().compute_Q()
}
