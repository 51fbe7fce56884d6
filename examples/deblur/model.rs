//! A generated field of stars, seen through a blur and noise.

use std::error::Error;

use paretoprox::penalty::{Bounds, L1};
use paretoprox::{LinearMap, Objectives, Problem, Scalar, Solver, Variables, random_starts};

use crate::SIDE;

/// Images are SIDE × SIDE, stored row by row.
pub const PIXELS: usize = SIDE * SIDE;
/// The blur is a Gaussian of this standard deviation, cut off beyond REACH pixels.
pub const WIDTH: f64 = 1.0;
pub const REACH: usize = 2;
const NOISE: f64 = 0.01;
const STARS: usize = 75 * PIXELS / 8192;

pub struct Photograph {
    pub truth: Vec<f64>,
    pub observed: Vec<f64>,
}

impl Photograph {
    pub fn generate() -> Result<Self, Box<dyn Error>> {
        let mut truth = vec![0.0; PIXELS];
        for (k, star) in random_starts(&[0.0; 3], &[1.0; 3], STARS, 1)?.iter().enumerate() {
            // Two spiral arms, which are crowded at the centre.
            let angle = 6.0 * star[0] + 0.9 * star[1] + std::f64::consts::PI * (k % 2) as f64;
            let place = |unit: f64| (SIDE as f64 * (0.5 + 0.48 * star[0] * unit)) as usize;
            truth[place(angle.sin()) * SIDE + place(angle.cos())] = 0.2 + 0.8 * star[2];
        }
        let mut blurred = vec![0.0; PIXELS];
        Blur.multiply(&truth, &mut blurred);
        let noise = random_starts(&[-NOISE], &[NOISE], PIXELS, 2)?;
        let observed = blurred.iter().zip(noise).map(|(value, noise)| value + noise[0]).collect();
        Ok(Self { truth, observed })
    }

    /// F = (½‖Ax − b‖², ‖x‖₁), for x ≥ 0.
    pub fn problem(&self) -> Problem<'_> {
        Problem::new(self)
            .penalize(1, L1::new(1.0))
            .subject_to(Bounds::new(0.0, f64::INFINITY))
            .named(["misfit ½‖Ax − b‖²", "light ‖x‖₁"])
    }
}

/// A picture needs fewer digits than the default gives.
pub fn solver() -> Solver {
    Solver::default().tolerance(1e-5)
}

/// The blur, with no matrix: one pass down the image and one across. Beyond the edges it is dark.
struct Blur;

impl LinearMap for Blur {
    fn dimensions(&self) -> (usize, usize) {
        (PIXELS, PIXELS)
    }

    fn multiply(&self, image: &[f64], blurred: &mut [f64]) {
        let bell: [f64; 2 * REACH + 1] =
            std::array::from_fn(|k| (-0.5 * (k.abs_diff(REACH) as f64 / WIDTH).powi(2)).exp());
        let shares = bell.map(|height| height / bell.iter().sum::<f64>());
        let add = |line: &mut [f64], share: f64, source: &[f64]| {
            line.iter_mut().zip(source).for_each(|(pixel, light)| *pixel += share * light);
        };
        for (row, line) in blurred.chunks_mut(SIDE).enumerate() {
            let mut padded = [0.0; SIDE + 2 * REACH];
            for near in row.saturating_sub(REACH)..SIDE.min(row + REACH + 1) {
                add(
                    &mut padded[REACH..],
                    shares[near + REACH - row],
                    &image[near * SIDE..][..SIDE],
                );
            }
            shares.iter().enumerate().for_each(|(k, &share)| add(line, share, &padded[k..]));
        }
    }

    fn multiply_transposed(&self, image: &[f64], blurred: &mut [f64]) {
        // The bell is symmetric.
        self.multiply(image, blurred);
    }
}

impl Objectives for Photograph {
    fn num_variables(&self) -> usize {
        PIXELS
    }

    fn num_objectives(&self) -> usize {
        2
    }

    fn eval<S: Scalar>(&self, x: &Variables<S>, f: &mut [S]) {
        f[0] = x.sum_rows(Blur, |r, v| 0.5 * (v - self.observed[r]).powi(2));
    }
}
