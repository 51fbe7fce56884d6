use super::{Atom, BuiltIn, Numbers, Piece, Sphere};
use crate::error::{Result, check_nonnegative};
use crate::kernels::{largest, sums};

/// The ℓ1 ball {x : Σ_j |x_j − c_j| ≤ radius}.
///
/// ```
/// use paretoprox::penalty::L1Ball;
///
/// assert_eq!(L1Ball::new(1.0).prox(1.0, &[1.0, -0.5, 0.1])?, [0.75, -0.25, 0.0]);
///
/// // A cap on turnover.
/// let near = L1Ball::new(0.5).centered_at([0.5, 0.25, 0.25]);
/// assert_eq!(near.prox(1.0, &[1.5, 0.25, 0.0])?, [1.0, 0.25, 0.25]);
/// # Ok::<(), paretoprox::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct L1Ball {
    radius: f64,
    center: Numbers,
}

impl L1Ball {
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

impl BuiltIn for L1Ball {
    fn pieces(&self, len: usize) -> Result<Vec<Piece>> {
        check_nonnegative("the radius of L1Ball", self.radius)?;
        self.center.check_finite("the centre of L1Ball", len)?;
        let sphere = Sphere { radius: self.radius, center: self.center.clone() };
        Ok(vec![Piece::Set(Atom::L1Ball(sphere))])
    }
}

/// The nearest point in the metric Σ (z_j − x_j)²/step(j).
pub(in crate::penalty) fn project_in(ball: &Sphere, x: &mut [f64], step: impl Fn(usize) -> f64) {
    /// Each repeat gains 15 digits, and these many span the range of `f64`.
    const REPEATS: usize = 42;
    for _ in 0..REPEATS {
        // Newton's method from below: each pass drops the entries that the threshold zeroes.
        let (mut threshold, mut count) = (0.0, usize::MAX);
        loop {
            let sizes = x.iter().enumerate().map(|(j, x)| [(x - ball.center.at(j)).abs(), step(j)]);
            let kept = sizes.filter(|[size, step]| *size > threshold * step);
            let (sum, rate, left) =
                kept.fold((0.0, 0.0, 0), |(a, b, c), [size, step]| (a + size, b + step, c + 1));
            if left == 0 || left >= count {
                break;
            }
            (threshold, count) = (((sum - ball.radius) / rate).max(threshold), left);
        }
        let mut moved = 0.0;
        for (j, x) in x.iter_mut().enumerate().filter(|_| threshold > 0.0) {
            let (center, offset) = (ball.center.at(j), *x - ball.center.at(j));
            let size = (offset.abs() - threshold * step(j)).max(0.0);
            (*x, moved) = (center + size.copysign(offset), moved + offset.abs() - size);
        }
        // From far away the threshold cancels, and leaves an error that is large beside the radius.
        if moved <= ball.radius {
            return;
        }
    }
}

/// `buffer` is twice as long as x, unless the centre is 0.
pub(super) fn project(ball: &Sphere, x: &mut [f64], buffer: &mut [f64]) {
    if ball.center.is_zero() {
        shrink(ball.radius, x, buffer);
        return;
    }
    let (offsets, buffer) = buffer.split_at_mut(x.len());
    offsets.copy_from_slice(x);
    ball.center.update(offsets, |c, x| x - c);
    if shrink(ball.radius, offsets, buffer) {
        ball.center.update(offsets, |c, offset| c + offset);
        x.copy_from_slice(offsets);
    }
}

/// Projects on the ball around 0, and tells whether x was outside it.
fn shrink(radius: f64, x: &mut [f64], buffer: &mut [f64]) -> bool {
    let Some([coarse, fine]) = threshold(radius, x, buffer) else { return false };
    for x in x {
        let size = (x.abs() - coarse) - fine;
        *x = if size > 0.0 { size.copysign(*x) } else { 0.0 };
    }
    true
}

/// The τ > 0 with Σ_j max(|x_j| − τ, 0) = `radius`, or `None` if x is inside the ball.
///
/// It comes as the sum of two numbers, since one has too few digits when x is far outside.
pub(super) fn threshold(radius: f64, x: &[f64], buffer: &mut [f64]) -> Option<[f64; 2]> {
    if sums([x], |[x]| [x.abs()])[0] <= radius {
        return None;
    }
    let largest = largest(x);
    let mean_excess = |sizes: &[f64], level: f64| {
        (sums([sizes], |[size]| [size - level])[0] - radius) / sizes.len() as f64
    };
    // Newton's method from below: each pass drops the entries that cannot exceed the threshold.
    buffer.iter_mut().zip(x).for_each(|(size, x)| *size = x.abs());
    let (mut len, mut offset) = (x.len(), -radius);
    for pass in 0.. {
        let mut kept = 0;
        for j in 0..len {
            let size = buffer[j];
            buffer[kept] = size;
            kept += usize::from(size - largest >= offset);
        }
        if kept == len && pass > 0 || kept == 0 {
            break;
        }
        len = kept;
        offset = mean_excess(&buffer[..len], largest);
    }
    let coarse = largest + offset;
    Some([coarse, mean_excess(&buffer[..len], coarse).max(-coarse)])
}
