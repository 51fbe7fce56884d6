//! Seeded starting points.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use crate::error::{Error, Result, check_finite, check_length, check_limit};
use crate::memory::{copy_of, reserve, zeros};
use crate::problem::Problem;

const MAX_NUMBERS: usize = 400_000_000;

impl Problem<'_> {
    /// [`random_starts`] within the problem's own bounds.
    ///
    /// Each variable needs a finite bound on both sides. A solve projects its start onto any other
    /// sets, and needs no feasible start for smooth constraints.
    ///
    /// ```
    /// use paretoprox::{Problem, penalty::Bounds};
    ///
    /// let problem = Problem::from_fn(2, 2, |x, f| f.copy_from_slice(&[x[0], x[1]]))
    ///     .subject_to(Bounds::new([0.0, 5.0], [1.0, 9.0]));
    /// assert!(problem.random_starts(100, 7)?.iter().all(|x| x[0] <= 1.0 && x[1] >= 5.0));
    /// # Ok::<(), paretoprox::Error>(())
    /// ```
    pub fn random_starts(&self, count: usize, seed: u64) -> Result<Vec<Vec<f64>>> {
        let anatomy = self.evaluator()?.prox.anatomy();
        let (mut lower, mut upper) = (zeros(self.num_variables())?, zeros(self.num_variables())?);
        for j in 0..lower.len() {
            [lower[j], upper[j]] = anatomy.bounds(j);
            if lower[j].is_infinite() || upper[j].is_infinite() {
                let reason = format!(
                    "variable {j} lacks a finite bound on each side, so no start can be drawn for \
                     it: add `Bounds`, or give a box to `random_starts`"
                );
                return Err(Error::Unsupported { reason });
            }
        }
        random_starts(&lower, &upper, count, seed)
    }
}

/// `count` points drawn uniformly from the box between `lower` and `upper`.
///
/// The same seed gives the same points on every machine. The points may hold 4·10⁸ numbers in all.
///
/// ```
/// let starts = paretoprox::random_starts(&[-2.0; 50], &[4.0; 50], 1000, 7)?;
/// assert!(starts.iter().flatten().all(|v| (-2.0..=4.0).contains(v)));
/// # Ok::<(), paretoprox::Error>(())
/// ```
pub fn random_starts(
    lower: &[f64],
    upper: &[f64],
    count: usize,
    seed: u64,
) -> Result<Vec<Vec<f64>>> {
    check_length("the upper corner of the box", upper.len(), lower.len())?;
    check_finite("the lower corner of the box", lower)?;
    check_finite("the upper corner of the box", upper)?;
    if let Some(variable) = (0..lower.len()).find(|&j| lower[j] > upper[j]) {
        return Err(Error::CrossedBounds {
            variable,
            lower: lower[variable],
            upper: upper[variable],
        });
    }
    check_limit("the size of the starts", count.saturating_mul(lower.len().max(8)), MAX_NUMBERS)?;
    let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
    let mut starts = Vec::new();
    reserve(&mut starts, count)?;
    for _ in 0..count {
        let mut start = copy_of(lower)?;
        for (entry, &upper) in start.iter_mut().zip(upper) {
            let share: f64 = random.random();
            *entry = ((1.0 - share) * *entry + share * upper).clamp(*entry, upper);
        }
        starts.push(start);
    }
    Ok(starts)
}
