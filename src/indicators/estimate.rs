//! The hypervolume by sampling.

use std::ops::ControlFlow;

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::corners::{box_volume, checked, corners, hull, inside};
use super::dominance::survivors;
use super::input::{Rows, representable};
use super::tree::Tree;
use crate::error::{Result, check_parameter};

/// The most samples spent on choosing how to draw the others.
const MOST_TRIALS: usize = 1000;

/// A value found by sampling, from [`hypervolume_estimate`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// The estimate, which has no bias.
    pub value: f64,
    /// Its standard deviation. The truth is within two of these about 19 times in 20.
    pub standard_error: f64,
}

/// The [`hypervolume`](super::hypervolume) of a set of any size, from `samples` random points.
///
/// The same seed gives the same estimate, and four times the samples halve its error. They are
/// drawn from the box around all the points' boxes, or from each of those in proportion to its
/// volume, whichever a short trial finds to vary less. The second way is Karp and Luby's, and keeps
/// the relative error below √(N / samples) however little of the large box is dominated.
///
/// ```
/// # use paretoprox::indicators::hypervolume_estimate;
/// let points = [[1.0, 3.0], [2.0, 1.0]];
/// let estimate = hypervolume_estimate(&points, &[4.0, 4.0], 100_000, 1)?;
/// assert!((estimate.value - 7.0).abs() < 4.0 * estimate.standard_error);
/// assert!(estimate.standard_error < 0.01);
/// # Ok::<(), paretoprox::Error>(())
/// ```
///
/// # Errors
///
/// Those of the exact one, but for its limits, and
/// [`InvalidParameter`](crate::Error::InvalidParameter) for no samples.
pub fn hypervolume_estimate(
    points: &[impl AsRef<[f64]>],
    reference: &[f64],
    samples: usize,
    seed: u64,
) -> Result<Estimate> {
    estimate(checked(points, reference)?, reference, samples, seed)
}

fn estimate(rows: Rows, reference: &[f64], samples: usize, seed: u64) -> Result<Estimate> {
    check_parameter("the number of samples", samples as f64, samples > 0, "at least 1")?;
    let rows = inside(rows, reference);
    let rows: Rows = survivors(&rows).into_iter().map(|index| rows[index]).collect();
    let corners = corners(&rows, reference)?;
    let Estimate { value, standard_error } = match rows.len() {
        0 => Estimate { value: 0.0, standard_error: 0.0 },
        1 => Estimate { value: box_volume(&corners), standard_error: 0.0 },
        _ => Sampler::new(&corners, reference.len(), seed).estimate(samples),
    };
    Ok(Estimate { value: representable("the hypervolume", value)?, standard_error })
}

struct Sampler<'a> {
    boxes: Rows<'a>,
    /// The running sum of the boxes' volumes.
    volumes: Vec<f64>,
    hull: Vec<f64>,
    tree: Tree<'a>,
    random: Xoshiro256PlusPlus,
    sample: Vec<f64>,
}

impl<'a> Sampler<'a> {
    fn new(corners: &'a [f64], width: usize, seed: u64) -> Self {
        let boxes: Rows = corners.chunks_exact(width).collect();
        let add = |sum: &mut f64, corner: &&[f64]| {
            *sum += box_volume(corner);
            Some(*sum)
        };
        Self {
            volumes: boxes.iter().scan(0.0, add).collect(),
            hull: hull(corners, width),
            tree: Tree::new(boxes.clone()),
            boxes,
            random: Xoshiro256PlusPlus::seed_from_u64(seed),
            sample: vec![0.0; width],
        }
    }

    fn estimate(&mut self, samples: usize) -> Estimate {
        let (sum, hull) = (self.volumes[self.boxes.len() - 1], box_volume(&self.hull));
        let trials = samples.min(MOST_TRIALS);
        let (share, variance) = moments(trials, || self.in_a_box());
        let filled = (share * sum / hull).min(1.0);
        let in_hull = hull * standard_error(filled * (1.0 - filled), samples);
        let (scale, (mean, variance)) = match in_hull < sum * standard_error(variance, samples) {
            true => (hull, moments(samples, || self.in_the_hull())),
            false => (sum, moments(samples, || self.in_a_box())),
        };
        Estimate { value: scale * mean, standard_error: scale * standard_error(variance, samples) }
    }

    /// 1 if a point of the hull is covered. The mean is the volume over the hull's.
    fn in_the_hull(&mut self) -> f64 {
        draw(&mut self.sample, &self.hull, &mut self.random);
        let found =
            self.tree.visit_below(&mut self.sample, &self.hull, &mut |_, _| ControlFlow::Break(()));
        f64::from(found.is_break())
    }

    /// 1 over the number of boxes at a point of one. The mean is the volume over the sum of theirs.
    fn in_a_box(&mut self) -> f64 {
        let last = self.boxes.len() - 1;
        let place = self.random.random::<f64>() * self.volumes[last];
        let own = self.boxes[self.volumes[..last].partition_point(|&sum| sum <= place)];
        draw(&mut self.sample, own, &mut self.random);
        let mut count = 1.0;
        let _ = self.tree.visit_below(&mut self.sample, own, &mut |corner, _| {
            count += f64::from(!std::ptr::eq(corner, own));
            ControlFlow::Continue(())
        });
        1.0 / count
    }
}

fn draw(sample: &mut [f64], corner: &[f64], random: &mut Xoshiro256PlusPlus) {
    sample.iter_mut().zip(corner).for_each(|(entry, side)| *entry = side * random.random::<f64>());
}

/// The mean and the variance of `count` draws, by Welford's updates.
fn moments(count: usize, mut draw: impl FnMut() -> f64) -> (f64, f64) {
    let (mut mean, mut squares) = (0.0, 0.0);
    for drawn in 1..=count {
        let value = draw();
        let deviation = value - mean;
        mean += deviation / drawn as f64;
        squares += deviation * (value - mean);
    }
    (mean, squares / count as f64)
}

/// Of the mean of draws between 0 and 1. It allows for one draw that is as far off as can be, so
/// that a region too small to have been hit does not pass for none.
fn standard_error(variance: f64, count: usize) -> f64 {
    (variance * count as f64 + 1.0).sqrt() / count as f64
}
