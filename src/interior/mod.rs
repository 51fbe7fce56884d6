//! Convex quadratic programs with many sparse rows, solved to rounding error.
//!
//! ```text
//! minimise over x:  ½ xᵀHx + Σ_j φ_j(x_j) + Σ_k ψ_k(a_kᵀx)
//! ```
//!
//! Each φ_j and ψ_k is convex and made of segments on an interval, so bounds, kinks, equations,
//! inequalities and charged rows are all one thing. An interior-point method finds the face of the
//! solution, in a number of steps that hardly grows with the size, and the equations of that face
//! then give the solution itself.
//!
//! The variables and the rows are the *nodes* of the matrix K = [H Aᵀ; A 0]. A *point* holds x and
//! then the rows' multipliers y.

mod bordered;
mod factor;
mod finish;
mod path;
mod program;
mod system;

use std::sync::Arc;
use std::time::Instant;

use finish::Finish;
pub(crate) use finish::ROUNDING;
use path::Path;
pub(crate) use program::{Segment, SparseProgram};
use system::{LEAST_PRODUCTS, System};

use crate::deadline::{Job, has_passed};
use crate::error::Result;

/// The method takes 10 to 40 steps as a rule. These limits only rule out a hang.
const MAX_STEPS: usize = 200;
const MAX_IDLE_STEPS: usize = 20;
/// After this many steps with no gain, the corrector is taken to be going round in a circle.
const SUSPECT_STEPS: usize = 3;
/// The relative error from which on a face is tried, and its fall before the next try.
const FIRST_TRY: f64 = 1e-6;
const NEXT_TRY: f64 = 0.03;
/// Below this error the steps are all rounding.
const EXHAUSTED: f64 = 1e-17;

#[derive(Clone, Debug)]
pub(crate) struct Answer {
    /// x, which is within its intervals, and y.
    pub(crate) point: Vec<f64>,
    /// The relative error of the optimality conditions: 0 if they hold to rounding.
    pub(crate) error: f64,
    /// The number of factorisations.
    #[cfg_attr(not(test), allow(dead_code))]
    pub(crate) steps: usize,
}

impl SparseProgram {
    /// Tries the face of the point `guess` first. Returns `None` at the deadline.
    pub(crate) fn solve(
        mut self,
        guess: Option<Vec<f64>>,
        deadline: Option<Instant>,
    ) -> Result<Option<Answer>> {
        let units = self.balance()?;
        let guess: Option<Vec<f64>> =
            guess.map(|guess| guess.iter().zip(&units).map(|(w, unit)| w / unit).collect());
        // No factorisation costs more than a dense one on the smaller side.
        let side = self.variables.min(self.nodes() - self.variables) as f64;
        let cost = self.lower.size() as f64 * side.max((self.lower.size() as f64).sqrt());
        let program = Arc::new(self);
        let work = move || -> Result<Option<Answer>> {
            let attempt = |product| search(&program, guess.as_deref(), product, deadline);
            match attempt(LEAST_PRODUCTS[0])? {
                Some(first) if first.error > FIRST_TRY => Ok(attempt(LEAST_PRODUCTS[1])?
                    .map(|second| if second.error < first.error { second } else { first })),
                answer => Ok(answer),
            }
        };
        let mut answer = Job::default().finish(deadline, cost, work).transpose()?.flatten();
        if let Some(answer) = &mut answer {
            answer.point.iter_mut().zip(&units).for_each(|(w, unit)| *w *= unit);
        }
        Ok(answer)
    }
}

fn search(
    program: &SparseProgram,
    guess: Option<&[f64]>,
    least_product: f64,
    deadline: Option<Instant>,
) -> Result<Option<Answer>> {
    let (mut system, mut finish) =
        (System::new(program, least_product, deadline)?, Finish::new(program)?);
    if let Some(guess) = guess {
        finish.locate(guess);
        if finish.solve(guess, &mut system)? {
            return Ok(Some(Answer {
                point: finish.point,
                error: 0.0,
                steps: system.factorisations,
            }));
        }
    }
    let mut path = Path::new(program)?;
    let mut best = Answer { point: path.point.clone(), error: f64::INFINITY, steps: 0 };
    let (mut next_try, mut idle_steps, mut progress) = (FIRST_TRY, 0, f64::INFINITY);
    for _ in 0..MAX_STEPS {
        if has_passed(deadline) {
            return Ok(None);
        } else if !path.advance(&mut system, idle_steps >= SUSPECT_STEPS)? {
            break;
        }
        if path.error < best.error {
            best.point.copy_from_slice(&path.point);
            best.error = path.error;
        }
        if path.lenient_error <= next_try {
            next_try = NEXT_TRY * path.lenient_error;
            path.predict(&mut finish.places);
            if finish.solve(&path.point, &mut system)? {
                (best.point, best.error) = (finish.point, 0.0);
                break;
            }
        }
        (progress, idle_steps) = if path.remainder < 0.9 * progress {
            (path.remainder, 0)
        } else {
            (progress, idle_steps + 1)
        };
        if idle_steps > MAX_IDLE_STEPS || path.error < EXHAUSTED {
            break;
        }
    }
    for (j, x) in best.point[..program.variables].iter_mut().enumerate() {
        *x = program.clamp(j, *x);
    }
    Ok(Some(Answer { steps: system.factorisations, ..best }))
}

#[cfg(test)]
mod tests;
