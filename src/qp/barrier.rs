//! A point on the central path: the distances from the bounds, and their forces.

/// One finite bound on a variable or a multiplier.
#[derive(Clone, Copy)]
pub(super) struct Bound {
    pub(super) at: usize,
    pub(super) end: f64,
    /// 1 for a lower bound, and −1 for an upper one.
    pub(super) side: f64,
    /// The distance from it and its force, which stay positive, and their changes in the step.
    pub(super) pair: [f64; 2],
    pub(super) changes: [f64; 2],
}

#[derive(Default)]
pub(super) struct Path {
    pub(super) bounds: Vec<Bound>,
    pub(super) point: Vec<f64>,
    pub(super) convexification: f64,
    /// The share of the complementarity and of the residuals that the step is to leave.
    pub(super) centering: f64,
}

impl Path {
    /// The mean product of distance and force, at this share of the step.
    pub(super) fn complementarity(&self, share: f64) -> f64 {
        let product = |Bound { pair, changes, .. }: &Bound| {
            (pair[0] + share * changes[0]) * (pair[1] + share * changes[1])
        };
        self.bounds.iter().map(product).sum::<f64>() / self.bounds.len() as f64
    }

    /// The share of the step that takes it to the nearest bound.
    pub(super) fn room(&self) -> f64 {
        let falls = |Bound { pair, changes, .. }: &Bound| {
            (-changes[0] / pair[0]).max(-changes[1] / pair[1])
        };
        self.bounds.iter().map(falls).fold(0.0, f64::max).recip()
    }
}
