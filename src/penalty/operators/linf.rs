use super::l1_ball::threshold;
use super::{Atom, BuiltIn, Piece};
use crate::error::{Result, check_nonnegative};

/// The ℓ∞ norm, g(x) = w max_j |x_j|.
///
/// ```
/// use paretoprox::penalty::LInf;
///
/// assert_eq!(LInf::new(2.0).prox(1.0, &[3.0, 1.0])?, [1.0, 1.0]);
/// # Ok::<(), paretoprox::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct LInf {
    weight: f64,
}

impl LInf {
    /// With the weight w ≥ 0.
    pub fn new(weight: f64) -> Self {
        Self { weight }
    }
}

impl BuiltIn for LInf {
    fn pieces(&self, _len: usize) -> Result<Vec<Piece>> {
        check_nonnegative("the weight of LInf", self.weight)?;
        Ok(vec![Piece::Penalty(self.weight, Atom::LInf)])
    }
}

/// By Moreau's identity, the prox is what the projection on the ℓ1 ball leaves behind.
pub(super) fn prox(step: f64, x: &mut [f64], buffer: &mut [f64]) {
    match threshold(step, x, buffer) {
        Some([coarse, fine]) => {
            x.iter_mut().for_each(|x| *x = x.abs().min(coarse + fine).copysign(*x))
        }
        None => x.fill(0.0),
    }
}
