use super::{BuiltIn, Numbers, Piece};
use crate::error::{Error, Result};

/// The box {x : lower_j ≤ x_j ≤ upper_j}.
///
/// ```
/// use paretoprox::penalty::Bounds;
///
/// let bounds = Bounds::new(0.0, [1.0, f64::INFINITY, 1.0]);
/// assert_eq!(bounds.prox(1.0, &[2.0, 2.0, -2.0])?, [1.0, 2.0, 0.0]);
/// # Ok::<(), paretoprox::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Bounds {
    pub(in crate::penalty) lower: Numbers,
    pub(in crate::penalty) upper: Numbers,
}

impl Bounds {
    /// Each side is a number or a vector. An infinite bound leaves that side open.
    pub fn new(lower: impl Into<Numbers>, upper: impl Into<Numbers>) -> Self {
        Self { lower: lower.into(), upper: upper.into() }
    }
}

impl BuiltIn for Bounds {
    fn pieces(&self, len: usize) -> Result<Vec<Piece>> {
        let sides = [
            (&self.lower, "the lower bound", f64::INFINITY, "finite or −∞"),
            (&self.upper, "the upper bound", f64::NEG_INFINITY, "finite or +∞"),
        ];
        for (side, what, closed, requirement) in sides {
            side.check_length(what, len)?;
            if let Some(&value) = side.given().iter().find(|&&b| b.is_nan() || b == closed) {
                return Err(Error::InvalidParameter { what, value, requirement });
            }
        }
        Ok(vec![Piece::Bounds { lower: self.lower.clone(), upper: self.upper.clone() }])
    }
}
