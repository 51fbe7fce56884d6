//! A function of a few scalars, from its derivatives at their values.

use super::scalar::Scalar;
use super::sealed::STRAIGHT;

/// The first and the second derivatives by `K` scalars.
#[derive(Clone, Copy)]
pub(super) struct Partials<const K: usize> {
    pub(super) slopes: [f64; K],
    /// The lower triangle.
    pub(super) bends: [[f64; K]; K],
}

impl<const K: usize> Partials<K> {
    pub(super) const ZERO: Self = Self { slopes: [0.0; K], bends: [[0.0; K]; K] };

    /// Adds the Taylor terms in `scalars` to `total`. They leave its value as it is.
    pub(super) fn chain<S: Scalar>(&self, mut total: S, scalars: [S; K]) -> S {
        for (a, &scalar) in scalars.iter().enumerate() {
            total += scalar.chained(-0.0, || self.slopes[a], |_| self.bends[a][a]);
            for (&other, &bend) in scalars[..a].iter().zip(&self.bends[a]) {
                total += mixed_term(scalar, other, bend);
            }
        }
        total
    }
}

/// `bend` times the product of the changes of a and of b.
pub(super) fn mixed_term<S: Scalar>(a: S, b: S, bend: f64) -> S {
    if S::ORDER < 2 {
        return S::from(-0.0);
    }
    let flat = |scalar: S| scalar.chained(-0.0, || 0.0, |_| STRAIGHT);
    S::joined([flat(a), flat(b)], [a, b], || bend)
}
