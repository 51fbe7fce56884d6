//! How far the curvature holds, which sets the steps of the differences of a Jacobian by hand.
//!
//! Near a degenerate minimum, such as that of x⁴, it changes over a tiny share of x.

/// A change of the curvature that is more than noise.
const NOTABLE: f64 = 0.05;
/// The least share, at which a difference still has five digits.
const FINEST: f64 = 1e-8;

pub(super) struct Smoothness {
    /// The share of x over which the curvature changes by its own size.
    share: f64,
    /// xᵀDx at the last renewal, and the way gone since then, in that metric.
    form: f64,
    pub(super) way: f64,
}

impl Default for Smoothness {
    fn default() -> Self {
        Self { share: 1.0, form: 0.0, way: 0.0 }
    }
}

impl Smoothness {
    /// What a length is multiplied by, so that a central difference's truncation error and its
    /// rounding error stay in balance.
    pub(super) fn factor(&self) -> f64 {
        (self.share * self.share).cbrt()
    }

    pub(super) fn observe(&mut self, diagonal: &[f64], x: &[f64]) {
        let form: f64 = diagonal.iter().zip(x).map(|(entry, x)| entry * x * x).sum();
        let (change, way) = ((form / self.form).ln().abs(), self.way / self.form.sqrt());
        if change.is_finite() && way > 0.0 {
            let share = if change > NOTABLE { way / change } else { self.share.max(way / NOTABLE) };
            self.share = share.clamp(FINEST, 1.0);
        }
        (self.form, self.way) = (form, 0.0);
    }
}
