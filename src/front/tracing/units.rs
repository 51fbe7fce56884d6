//! How much each objective changes over one length in x, which frees weights of their units.
//!
//! A solution's own curvatures will not do. They are guesses after a run that ends at once, and
//! they fade for an objective that its steps happen to leave alone.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::tracer::{Tracer, Worker, blend, weighted_sum};
use crate::error::Result;
use crate::kernels::{distance, norm};
use crate::memory::copy_of;
use crate::solver::{Solution, Status};

/// The steps that show how far an objective would go by itself.
const STEPS: usize = 100;
const MAX_HALVINGS: usize = 60;

/// Positive changes of the objectives, and the length in x that brings them about. Where no
/// objective can fall, the length is 0 and only the changes' ratios have a meaning.
#[derive(Clone)]
pub(super) struct Units {
    pub(super) changes: Vec<f64>,
    pub(super) length: f64,
}

impl Units {
    /// Measures the changes along each objective's own way down, and in one direction besides.
    pub(super) fn around(tracer: &mut Tracer, seed: &Solution) -> Result<Self> {
        let objectives: Vec<usize> = (0..seed.values.len()).collect();
        let probes = tracer.map(&objectives, |worker, &i| way_down(worker, seed, i))?;
        let mut probes: Vec<Probe> = probes.into_iter().flatten().collect();
        let length = probes.iter().map(|probe| probe.length).fold(0.0, f64::max);
        if !length.is_normal() {
            return Ok(Self { changes: seed.curvatures.clone(), length: 0.0 });
        }
        let aside = tracer.map(&[length, -length], |worker, &by| way_aside(worker, seed, by))?;
        probes.extend(aside.into_iter().flatten());
        let change = |i: usize| {
            let largest = |value: &dyn Fn(&Probe) -> f64| {
                probes.iter().map(|probe| (value(probe) - seed.values[i]).abs()).fold(0.0, f64::max)
            };
            let seen = [largest(&|probe| probe.values[i]), largest(&|probe| probe.beyond[i])];
            let (assumed, hidden) = (seed.curvatures[i] * length * length, noise(seed.values[i]));
            let change =
                seen.into_iter().find(|&seen| seen > hidden).unwrap_or(assumed.min(hidden));
            if change.is_normal() { change } else { assumed.clamp(1e-100, 1e100) }
        };
        Ok(Self { changes: objectives.iter().map(|&i| change(i)).collect(), length })
    }

    /// The solution, without the vast curvatures that runs pile up on an objective of no weight.
    pub(super) fn temper(&self, mut solution: Solution) -> Solution {
        let usual = self.warm(&solution).curvatures;
        for (curvature, usual) in solution.curvatures.iter_mut().zip(usual) {
            *curvature = curvature.min(1e3 * usual);
        }
        solution
    }

    /// The solution, with curvatures that suit the objectives' units.
    pub(super) fn warm(&self, solution: &Solution) -> Solution {
        if self.length == 0.0 {
            return solution.clone();
        }
        let curvature = |change: &f64| (change / self.length / self.length).clamp(1e-290, 1e290);
        Solution { curvatures: self.changes.iter().map(curvature).collect(), ..solution.clone() }
    }
}

struct Probe {
    length: f64,
    values: Vec<f64>,
    /// The values at the end of the way, for an objective that is flat up to the probe.
    beyond: Vec<f64>,
}

/// The change that rounding may hide in a value.
fn noise(value: f64) -> f64 {
    16.0 * f64::EPSILON * value.abs()
}

/// About the nearest point that gains most of what one objective can, if it can gain. With no
/// bound to the gain, it is as far away as x is large.
fn way_down(worker: &mut Worker, seed: &Solution, objective: usize) -> Result<Option<Probe>> {
    let goal = weighted_sum(seed.values.len(), |i| f64::from(i == objective));
    let mut run = |steps| worker.attempt_within(steps, &seed.x, None, goal.clone());
    let (Ok(first), Ok(last)) = (run(1), run(STEPS)) else { return Ok(None) };
    let gain = seed.values[objective] - last.values[objective];
    if gain <= noise(seed.values[objective]) {
        return Ok(None);
    }
    let size = distance(&first.x, &seed.x).max(norm(&seed.x)).max(norm(worker.inside));
    let mut length = distance(&last.x, &seed.x);
    if last.status != Status::Converged && length > 1e6 * size {
        return Ok(probe_at(worker, &blend(&seed.x, &last.x, size / length)?, size));
    }
    let (mut share, mut values, mut trial) = (1.0, last.values.clone(), last.values.clone());
    for _ in 0..MAX_HALVINGS {
        share *= 0.5;
        let is_finite = worker.run.values_at(&blend(&seed.x, &last.x, share)?, &mut trial)?;
        if !is_finite || seed.values[objective] - trial[objective] < 0.6 * gain {
            break;
        }
        length *= 0.5;
        values.copy_from_slice(&trial);
    }
    Ok(Some(Probe { length, values, beyond: last.values }))
}

/// A point up to `length` away in no special direction, for an objective that is least at the seed
/// and does not depend on what the others move.
fn way_aside(worker: &mut Worker, seed: &Solution, length: f64) -> Result<Option<Probe>> {
    let mut x = copy_of(&seed.x)?;
    let mut random = Xoshiro256PlusPlus::seed_from_u64(0);
    let stride = length / (x.len() as f64).sqrt();
    x.iter_mut().for_each(|x| *x += stride * random.random_range(-1.0..1.0));
    Ok(probe_at(worker, &x, length.abs()))
}

fn probe_at(worker: &mut Worker, x: &[f64], length: f64) -> Option<Probe> {
    worker.stand_at(x).ok().map(|end| Probe {
        length,
        values: end.values.clone(),
        beyond: end.values,
    })
}
