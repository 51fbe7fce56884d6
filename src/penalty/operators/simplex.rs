use super::{BuiltIn, Linear, LinearSet, Piece, ShowRow};
use crate::error::{Result, check_nonnegative};

/// The simplex {x : x ≥ 0, Σ_j x_j = total}.
///
/// ```
/// use paretoprox::penalty::Simplex;
///
/// assert_eq!(Simplex::new(1.0).prox(1.0, &[1.0, 0.5, -1.0])?, [0.75, 0.25, 0.0]);
/// # Ok::<(), paretoprox::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Simplex {
    total: f64,
}

impl Simplex {
    /// With the sum `total` ≥ 0.
    pub fn new(total: f64) -> Self {
        Self { total }
    }
}

impl BuiltIn for Simplex {
    fn pieces(&self, len: usize) -> Result<Vec<Piece>> {
        check_nonnegative("the total of Simplex", self.total)?;
        let sum = Linear::equation(&1.0.into(), self.total, len, "Simplex")?;
        let signs = Piece::Bounds { lower: 0.0.into(), upper: f64::INFINITY.into() };
        Ok(vec![signs, Piece::Linear(LinearSet::One(sum))])
    }

    fn show_rows(&self, len: usize, show: ShowRow) {
        show(&mut (0..len).map(|j| (j, 1.0)), self.total, true);
    }
}
