use super::l2::distance_to;
use super::{Atom, BuiltIn, Numbers, Piece, Sphere};
use crate::error::{Result, check_nonnegative};

/// The ℓ2 ball {x : ‖x − c‖₂ ≤ radius}.
///
/// ```
/// use paretoprox::penalty::Ball;
///
/// assert_eq!(Ball::new(5.0).centered_at(1.0).prox(1.0, &[7.0, 9.0])?, [4.0, 5.0]);
/// # Ok::<(), paretoprox::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Ball {
    radius: f64,
    center: Numbers,
}

impl Ball {
    /// With a radius ≥ 0, and centred at 0.
    pub fn new(radius: f64) -> Self {
        Self { radius, center: 0.0.into() }
    }

    /// Sets the centre c, a number or a vector.
    #[must_use]
    pub fn centered_at(self, center: impl Into<Numbers>) -> Self {
        Self { center: center.into(), ..self }
    }
}

impl BuiltIn for Ball {
    fn pieces(&self, len: usize) -> Result<Vec<Piece>> {
        check_nonnegative("the radius of Ball", self.radius)?;
        self.center.check_finite("the centre of Ball", len)?;
        let sphere = Sphere { radius: self.radius, center: self.center.clone() };
        Ok(vec![Piece::Set(Atom::Ball(sphere))])
    }
}

pub(super) fn project(ball: &Sphere, x: &mut [f64], buffer: &mut [f64]) {
    let distance = distance_to(&ball.center, x, buffer);
    if distance > ball.radius {
        ball.center.update(x, |c, x| c + (x - c) / distance * ball.radius);
    }
}
