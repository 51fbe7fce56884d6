//! The exact prox of any sum of coordinate-wise terms within bounds.
//!
//! The prox solves z + h′(z) = v in each coordinate. Between two knots h′ is a line, so the work
//! is to find the right pair of knots. Each line is summed afresh from the terms, since running
//! sums would cancel when the weights differ by many orders of magnitude.

mod column;
mod kinks;
mod summand;
mod sweep;

pub(super) use column::{Column, clamp};
use column::{at_most, one_if};
pub(super) use summand::Summand;
use sweep::Sweep;

use super::Weights;
use crate::error::Result;
use crate::kernels::{TILE, vectorized};
use crate::memory;
use crate::penalty::operators::Shape;
use crate::penalty::{Block, Bounds};

/// Call its loops but `prox` inside `vectorized`, on tiles of at most `TILE` entries.
pub(super) struct Separable {
    pub terms: Vec<Summand>,
    pub lower: Column,
    pub upper: Column,
    pub is_bounded: bool,
    formula: Formula,
}

/// The quickest way to the prox that fits the terms.
enum Formula {
    Sweep(Sweep),
    FewKinks,
    /// With the knots, ascending in each coordinate.
    Search(Vec<Column>),
}

/// Working memory for [`Separable::prox`].
pub(super) struct Tiles(Vec<f64>);

impl Tiles {
    /// Serves `separable` on `len` variables, and its restriction to any block.
    pub fn new(separable: &Separable, len: usize) -> Result<Self> {
        let knots: usize = separable.terms.iter().map(|term| term.shape.knots().len()).sum();
        let width = if matches!(separable.formula, Formula::Sweep(_)) { 0 } else { len.min(TILE) };
        Ok(Self(memory::zeros((5 * width).max(knots + 1))?))
    }
}

impl Separable {
    pub fn new(terms: Vec<Summand>, bounds: &Bounds, len: usize) -> Result<Self> {
        let (lower, upper) = (Column::new(&bounds.lower, len)?, Column::new(&bounds.upper, len)?);
        let is_constant =
            |term: &Summand| term.weight.constant().and(term.center.constant()).is_some();
        let formula = if kinks::applies_to(&terms) && !terms.iter().all(is_constant) {
            Formula::FewKinks
        } else {
            let knots = sorted_knots(&terms, len)?;
            Sweep::new(&terms, &knots).map_or(Formula::Search(knots), Formula::Sweep)
        };
        Ok(Self {
            is_bounded: [&bounds.lower, &bounds.upper]
                .iter()
                .any(|side| side.given().iter().any(|bound| bound.is_finite())),
            formula,
            terms,
            lower,
            upper,
        })
    }

    pub fn is_empty(&self) -> bool {
        self.terms.is_empty() && !self.is_bounded
    }

    /// Whether it leaves the variables of `block` alone.
    pub fn is_absent_on(&self, block: &Block) -> bool {
        self.has_bounds_on(block, f64::is_infinite)
            && self.terms.iter().all(|term| term.weight.all_on(block, |weight| weight == 0.0))
    }

    /// Whether its prox is the same function in every coordinate of `block`.
    pub fn is_uniform_on(&self, block: &Block) -> bool {
        let columns = self.terms.iter().flat_map(|term| [&term.weight, &term.center]);
        columns.chain([&self.lower, &self.upper]).all(|column| column.is_uniform_on(block))
    }

    /// Whether h(tx) = t·h(x) for all t > 0, in every coordinate of `block`.
    pub fn is_homogeneous_on(&self, block: &Block) -> bool {
        let is_homogeneous = |term: &Summand| {
            let is_straight = !matches!(term.shape, Shape::Bowl { .. });
            block
                .iter()
                .all(|j| term.weight.at(j) == 0.0 || is_straight && term.center.at(j) == 0.0)
        };
        self.has_bounds_on(block, |bound| bound == 0.0 || bound.is_infinite())
            && self.terms.iter().all(is_homogeneous)
    }

    fn has_bounds_on(&self, block: &Block, kind: fn(f64) -> bool) -> bool {
        self.lower.all_on(block, kind) && self.upper.all_on(block, kind)
    }

    /// On any number of entries. Its many loops are compiled here alone.
    pub fn prox(&self, weights: Weights, start: usize, z: &mut [f64], tiles: &mut Tiles) {
        vectorized(
            #[inline(always)]
            || {
                for (index, z) in z.chunks_mut(TILE).enumerate() {
                    let start = start + index * TILE;
                    match &self.formula {
                        _ if self.terms.is_empty() => {}
                        Formula::Sweep(sweep) => sweep.prox(weights, start, z, &mut tiles.0),
                        Formula::FewKinks => kinks::prox(&self.terms, weights, start, z),
                        Formula::Search(knots) => {
                            self.search(knots, weights, start, z, &mut tiles.0)
                        }
                    }
                    self.clamp(start, z);
                }
            },
        );
    }

    #[inline(always)]
    pub fn clamp(&self, start: usize, z: &mut [f64]) {
        if self.is_bounded {
            let (lower, upper) = (self.lower.tile(start, z.len()), self.upper.tile(start, z.len()));
            for ((z, &lower), &upper) in z.iter_mut().zip(lower).zip(upper) {
                *z = clamp(*z, lower, upper);
            }
        }
    }

    /// The diagonal of the prox's derivative, at the input whose result is `z`, times the steps.
    #[inline(always)]
    pub fn derivative(&self, weights: Weights, start: usize, z: &[f64], derivative: &mut [f64]) {
        let (lower, upper) = (self.lower.tile(start, z.len()), self.upper.tile(start, z.len()));
        for (((derivative, z), lower), upper) in derivative.iter_mut().zip(z).zip(lower).zip(upper)
        {
            *derivative = one_if(at_most(z - lower, upper - z) > 0.0);
        }
        if let Some(steps) = weights.steps_on(start, z.len()) {
            derivative.iter_mut().zip(steps).for_each(|(derivative, step)| *derivative *= step);
        }
        for term in &self.terms {
            term.damp(weights.of(term.owner), start, z, derivative);
        }
    }

    /// A binary search over the knots runs in all coordinates at once.
    #[inline(always)]
    fn search(
        &self,
        sorted: &[Column],
        weights: Weights,
        start: usize,
        z: &mut [f64],
        numbers: &mut [f64],
    ) {
        let len = z.len();
        let (left, numbers) = numbers.split_at_mut(len);
        let (right, numbers) = numbers.split_at_mut(len);
        let (probe, numbers) = numbers.split_at_mut(len);
        let (intercept, numbers) = numbers.split_at_mut(len);
        let rate = &mut numbers[..len];
        left.fill(f64::NEG_INFINITY);
        right.fill(f64::INFINITY);
        let mut stride = (sorted.len() + 1).next_power_of_two() / 2;
        while stride > 0 {
            // The probe is this level's first knot past `left`: selecting it avoids a gather.
            probe.fill(f64::INFINITY);
            for knots in sorted[stride - 1..].iter().step_by(2 * stride).rev() {
                let knots = knots.tile(start, len);
                for j in 0..len {
                    probe[j] = if knots[j] > left[j] { knots[j] } else { probe[j] };
                }
            }
            self.lines(weights, start, probe, intercept, rate);
            for j in 0..len {
                let is_past = intercept[j] + rate[j] * probe[j] <= z[j];
                left[j] = if is_past { probe[j] } else { left[j] };
                right[j] = if is_past { right[j] } else { at_most(right[j], probe[j]) };
            }
            stride /= 2;
        }
        self.lines(weights, start, left, intercept, rate);
        for j in 0..len {
            z[j] = clamp((z[j] - intercept[j]) / rate[j], left[j], right[j]);
        }
    }

    /// The line of z + h′(z) to the right of `at`.
    #[inline(always)]
    fn lines(
        &self,
        weights: Weights,
        start: usize,
        at: &[f64],
        intercept: &mut [f64],
        rate: &mut [f64],
    ) {
        intercept.fill(0.0);
        let steps = weights.steps_on(start, at.len());
        rate.fill(one_if(steps.is_none()));
        for term in &self.terms {
            term.add_slope_line(weights.of(term.owner), start, at, intercept, rate);
        }
        for ((intercept, rate), step) in intercept.iter_mut().zip(rate).zip(steps.unwrap_or(&[])) {
            (*intercept, *rate) = (step * *intercept, 1.0 + step * *rate);
        }
    }
}

fn sorted_knots(terms: &[Summand], len: usize) -> Result<Vec<Column>> {
    let sources: Vec<(&Column, f64)> = terms
        .iter()
        .flat_map(|term| term.shape.knots().into_iter().map(|offset| (&term.center, offset)))
        .collect();
    let sort_at = |j: usize, knots: &mut Vec<f64>| {
        knots.clear();
        knots.extend(sources.iter().map(|(center, offset)| center.at(j) + offset));
        knots.sort_unstable_by(f64::total_cmp);
    };
    let mut knots = Vec::new();
    if sources.iter().all(|(center, _)| center.constant().is_some()) {
        sort_at(0, &mut knots);
        knots.dedup();
        return knots.into_iter().map(|knot| Column::new(&knot.into(), len)).collect();
    }
    let mut columns = sources.iter().map(|_| memory::zeros(len)).collect::<Result<Vec<_>>>()?;
    for j in 0..len {
        sort_at(j, &mut knots);
        columns.iter_mut().zip(&knots).for_each(|(column, &knot)| column[j] = knot);
    }
    Ok(columns.into_iter().map(Column::varying).collect())
}
