//! A few numbers that tell whether the Hessians at two points are the same.

use crate::error::Result;
use crate::kernels::scatter;
use crate::memory::{filled, zeros};
use crate::solver::iterate::Iterate;

/// Two results from a constant Hessian agree to this share of their size.
const SAME: f64 = 1e-9;
/// The share of each variable's range that leads to a point aside.
const ASIDE: f64 = 0.1;
/// The constraints count as one more function, after the two objectives.
pub(super) const CONSTRAINTS: usize = 2;

pub(super) struct Fingerprint {
    /// The sum of the sizes of all the diagonals.
    diagonal: Vec<f64>,
    /// A direction that moves each variable alike, and its product with each objective's Hessian, and with
    /// a mixture of the constraints'.
    direction: Vec<f64>,
    products: Vec<Vec<f64>>,
}

impl Fingerprint {
    pub(super) fn of(iterate: &mut Iterate) -> Result<Self> {
        let diagonal = diagonal(iterate)?;
        let length = |entry: &f64| Some(entry.sqrt().recip()).filter(|length| length.is_normal());
        let lengths = diagonal.iter().map(|entry| length(entry).unwrap_or(1.0));
        let direction: Vec<f64> =
            lengths.enumerate().map(|(j, length)| scatter(j) * length).collect();
        let groups = 0..iterate.weights.all.len().min(CONSTRAINTS + 1);
        let products =
            groups.map(|group| product(iterate, group, &direction)).collect::<Result<_>>()?;
        Ok(Self { diagonal, direction, products })
    }

    /// It takes the number of an objective, or `CONSTRAINTS`.
    pub(super) fn is_curved(&self, group: usize) -> bool {
        self.products.get(group).is_some_and(|own| own.iter().any(|&entry| entry != 0.0))
    }

    /// Whether the Hessians are the same at a point in no special place, to which it moves the iterate. A path
    /// may keep a variable at 0, where a term such as x³ does not show.
    pub(super) fn holds_aside(&self, iterate: &mut Iterate) -> Result<bool> {
        let moved = |j: usize| {
            let (x, [lower, upper]) = (iterate.point.x[j], iterate.anatomy.bounds(j));
            let way = ASIDE * scatter(j).abs() * iterate.extent(j);
            (if x - lower <= upper - x { x + way } else { x - way }).clamp(lower, upper)
        };
        iterate.point.x = (0..self.diagonal.len()).map(moved).collect();
        Ok(iterate.linearize(true)?
            && self.has_diagonal_of(iterate)?
            && self.has_products_of(iterate)?)
    }

    /// This costs one pass over x.
    pub(super) fn has_diagonal_of(&self, iterate: &mut Iterate) -> Result<bool> {
        let pairs = diagonal(iterate)?.into_iter().zip(&self.diagonal);
        Ok(pairs.fold(true, |all, (other, own)| all & ((other - own).abs() <= SAME * own)))
    }

    /// This may cost as much as a Jacobian.
    pub(super) fn has_products_of(&self, iterate: &mut Iterate) -> Result<bool> {
        let mut are_same = true;
        for (i, own) in self.products.iter().enumerate() {
            let (other, mut change, mut size) = (product(iterate, i, &self.direction)?, 0.0, 0.0);
            for ((other, own), length) in other.iter().zip(own).zip(&self.direction) {
                change += ((other - own) * length).abs();
                size += (own * length).abs();
            }
            are_same &= change <= SAME * size;
        }
        Ok(are_same)
    }
}

fn diagonal(iterate: &mut Iterate) -> Result<Vec<f64>> {
    let (ones, mut diagonal) =
        (filled(1.0, iterate.weights.all.len())?, zeros(iterate.point.x.len())?);
    iterate.with_hessians(|hessians, at| hessians.add_diagonal(at, &ones, &mut diagonal))?;
    Ok(diagonal)
}

fn product(iterate: &mut Iterate, group: usize, v: &[f64]) -> Result<Vec<f64>> {
    let weight = |k: usize| f64::from(k.min(CONSTRAINTS) == group) * scatter(k);
    let weights = Vec::from_iter((0..iterate.weights.all.len()).map(weight));
    let mut product = zeros(v.len())?;
    iterate.with_hessians(|hessians, at| hessians.add_product(at, &weights, v, &mut product))?;
    Ok(product)
}
