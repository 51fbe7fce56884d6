use super::linear::infeasible;
use super::piece::pieces_of;
use super::{BuiltIn, Linear, LinearSet, Numbers, Piece, ShowRow};
use crate::error::{Result, check_parameter};
use crate::penalty::LinearRows;

/// The half-space {x : aᵀx ≤ level}.
///
/// ```
/// use paretoprox::penalty::HalfSpace;
///
/// assert_eq!(HalfSpace::new([1.0, -1.0], 0.0).prox(1.0, &[3.0, 1.0])?, [2.0, 2.0]);
///
/// // The first two variables add up to at most 1.
/// assert_eq!(HalfSpace::new(1.0, 1.0).on(0..2).prox(1.0, &[1.0; 3])?, [0.5, 0.5, 1.0]);
/// # Ok::<(), paretoprox::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct HalfSpace {
    normal: Numbers,
    level: f64,
}

impl HalfSpace {
    /// With the normal a, which is a vector or one number for all its entries.
    pub fn new(normal: impl Into<Numbers>, level: f64) -> Self {
        Self { normal: normal.into(), level }
    }
}

impl BuiltIn for HalfSpace {
    fn pieces(&self, len: usize) -> Result<Vec<Piece>> {
        self.normal.check_finite("the normal of HalfSpace", len)?;
        check_parameter("the level of HalfSpace", self.level, true, "finite")?;
        // Thousands of normals that are mostly zeros must not be copied whole.
        let given = self.normal.given();
        if given.len() == len && 2 * given.iter().filter(|&&entry| entry != 0.0).count() < len {
            let mut rows = LinearRows::default();
            let is_met = rows.push(given.iter().copied().enumerate(), self.level, false)?;
            return if is_met { Ok(pieces_of(rows)) } else { Err(infeasible("HalfSpace")) };
        }
        let linear = Linear::new(&self.normal, self.level, false, len, "HalfSpace")?;
        Ok(vec![Piece::Linear(LinearSet::One(linear))])
    }

    fn show_rows(&self, len: usize, show: ShowRow) {
        show(&mut (0..len).map(|j| (j, self.normal.at(j))), self.level, false);
    }
}
