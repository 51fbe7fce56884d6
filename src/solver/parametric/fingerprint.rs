//! A few numbers that tell whether the Hessians at two points are the same.

use crate::error::Result;
use crate::kernels::scatter;
use crate::memory::zeros;
use crate::solver::iterate::Iterate;

/// Two results from a constant Hessian agree to this share of their size.
const SAME: f64 = 1e-9;

pub(super) struct Fingerprint {
    /// The sum of the sizes of the two diagonals.
    diagonal: Vec<f64>,
    /// A direction that moves each variable alike, and each Hessian times it.
    direction: Vec<f64>,
    products: [Vec<f64>; 2],
}

impl Fingerprint {
    pub(super) fn of(iterate: &mut Iterate) -> Result<Self> {
        let diagonal = diagonal(iterate)?;
        let length = |entry: &f64| Some(entry.sqrt().recip()).filter(|length| length.is_normal());
        let lengths = diagonal.iter().map(|entry| length(entry).unwrap_or(1.0));
        let direction: Vec<f64> =
            lengths.enumerate().map(|(j, length)| scatter(j) * length).collect();
        let products = [product(iterate, 0, &direction)?, product(iterate, 1, &direction)?];
        Ok(Self { diagonal, direction, products })
    }

    pub(super) fn is_curved(&self, objective: usize) -> bool {
        self.products[objective].iter().any(|&entry| entry != 0.0)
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
    let mut diagonal = zeros(iterate.point.x.len())?;
    iterate.with_hessians(|hessians, at| hessians.add_diagonal(at, &[1.0; 2], &mut diagonal))?;
    Ok(diagonal)
}

fn product(iterate: &mut Iterate, objective: usize, v: &[f64]) -> Result<Vec<f64>> {
    let (weights, mut product) = ([0, 1].map(|i| f64::from(i == objective)), zeros(v.len())?);
    iterate.with_hessians(|hessians, at| hessians.add_product(at, &weights, v, &mut product))?;
    Ok(product)
}
