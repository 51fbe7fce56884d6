//! Published design and test problems, and the score of a front against a reference front.
//!
//! CRE21, CRE22, CRE31, RE34 and RE41 are from Tanabe and Ishibuchi (arXiv:2009.12867), UF1 is from
//! the CEC 2009 suite, and the rest are as pymoo 0.6 has them.
#![allow(dead_code, reason = "each program that includes this uses a part")]

use std::f64::consts::{FRAC_PI_2, PI, SQRT_2};
use std::path::Path;

use paretoprox::indicators::hypervolume;
use paretoprox::penalty::Bounds;
use paretoprox::{Constraints, Objectives, Problem, Scalar, Variables};

pub const CONSTRAINED: [Model; 6] =
    [Model::Cre21, Model::Cre22, Model::Cre31, Model::Tnk, Model::Osy, Model::Truss2d];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Model {
    Cre21,
    Cre22,
    Cre31,
    Tnk,
    Osy,
    /// With a fourth variable, which is at least each stress, in place of the larger of them.
    Truss2d,
    Re34,
    Re41,
    Kursawe,
    Zdt6,
    Dtlz4,
    Dtlz6,
    Uf1,
}

impl Model {
    /// Its key in `fronts.json`.
    pub fn name(self) -> String {
        match self {
            Self::Truss2d => "Truss2D".into(),
            Self::Kursawe => "Kursawe".into(),
            _ => format!("{self:?}").to_uppercase(),
        }
    }

    pub fn bounds(self) -> [Vec<f64>; 2] {
        match self {
            Self::Cre21 => [vec![1e-5, 1e-5, 1.0], vec![100.0, 100.0, 3.0]],
            Self::Cre22 => [vec![0.125, 0.1, 0.1, 0.125], vec![5.0, 10.0, 10.0, 5.0]],
            Self::Cre31 | Self::Re41 => [
                vec![0.5, 0.45, 0.5, 0.5, 0.875, 0.4, 0.4],
                vec![1.5, 1.35, 1.5, 1.5, 2.625, 1.2, 1.2],
            ],
            Self::Tnk => [vec![0.0, 1e-30], vec![PI; 2]],
            Self::Osy => {
                [vec![0.0, 0.0, 1.0, 0.0, 1.0, 0.0], vec![10.0, 10.0, 5.0, 6.0, 5.0, 10.0]]
            }
            Self::Truss2d => [vec![0.0, 0.0, 1.0, 0.0], vec![0.01, 0.01, 3.0, 1e5]],
            Self::Re34 => [vec![1.0; 5], vec![3.0; 5]],
            Self::Kursawe => [vec![-5.0; 3], vec![5.0; 3]],
            Self::Zdt6 | Self::Dtlz4 | Self::Dtlz6 => [vec![0.0; 10], vec![1.0; 10]],
            Self::Uf1 => {
                [(0..30).map(|j| if j == 0 { 0.0 } else { -1.0 }).collect(), vec![1.0; 30]]
            }
        }
    }

    pub fn problem(self) -> Problem<'static> {
        let [lower, upper] = self.bounds();
        let problem = Problem::new(self).subject_to(Bounds::new(lower, upper));
        if self.num_constraints() > 0 { problem.inequalities(self) } else { problem }
    }

    /// Hands `limit` the two sides of each constraint, of which the first must not be the greater.
    pub fn limits<S: Scalar>(self, x: &[S], mut limit: impl FnMut(S, S)) {
        let mut at_most = |value: S, most: f64| limit(value, S::from(most));
        match self {
            Self::Cre21 => truss(x)
                .into_iter()
                .zip([0.1, 1e5, 1e5])
                .for_each(|(value, most)| at_most(value, most)),
            Self::Truss2d => truss(x)[1..].iter().for_each(|&stress| limit(stress, x[3])),
            Self::Cre22 => {
                let [weld, length, height, width] = [x[0], x[1], x[2], x[3]];
                let arm = (weld + height).powi(2);
                let radius = 0.5 * (length * length + arm).sqrt();
                let throat = SQRT_2 * weld * length;
                let direct = 6000.0 / throat;
                let torsion = 3000.0 * (14.0 + 0.5 * length) * radius
                    / (throat * (length * length / 12.0 + 0.25 * arm));
                let taper = 1.0 - height * (0.625_f64.sqrt() / 28.0);
                at_most(
                    (direct * (direct + torsion * length / radius) + torsion * torsion).sqrt(),
                    13_600.0,
                );
                at_most(504_000.0 / (width * height * height), 30_000.0);
                limit(weld, width);
                limit(S::from(6000.0), 4.013 * 30e6 / 1176.0 * height * width.powi(3) * taper);
            }
            Self::Cre31 | Self::Re41 => {
                side_impact(x).into_iter().for_each(|(value, most)| at_most(value, most))
            }
            Self::Tnk => {
                at_most((x[0] - 0.5).powi(2) + (x[1] - 0.5).powi(2), 0.5);
                limit(1.0 + 0.1 * (16.0 * (x[0] / x[1]).atan()).cos(), x[0] * x[0] + x[1] * x[1]);
            }
            Self::Osy => {
                at_most(-x[0] - x[1], -2.0);
                at_most(x[0] + x[1], 6.0);
                at_most(x[1] - x[0], 2.0);
                at_most(x[0] - 3.0 * x[1], 2.0);
                at_most((x[2] - 3.0).powi(2) + x[3], 4.0);
                at_most(-(x[4] - 3.0).powi(2) - x[5], -4.0);
            }
            _ => {}
        }
    }

    /// The most by which x breaks a constraint, relative to that constraint's larger side.
    pub fn violation(self, x: &[f64]) -> f64 {
        let mut worst: f64 = 0.0;
        if self != Self::Re41 {
            self.limits(x, |low, high| worst = worst.max((low - high) / low.abs().max(high.abs())));
        }
        worst
    }

    /// The volume that the points dominate, over that of the reference front in `folder`.
    pub fn score(self, folder: &Path, points: &[impl AsRef<[f64]>]) -> f64 {
        let text =
            std::fs::read_to_string(folder.join("fronts.json")).expect("the reference fronts");
        let entry = &serde_json::from_str::<serde_json::Value>(&text).expect("JSON")[self.name()];
        let number = |key: &str, i: usize| entry[key][i].as_f64().expect("a number");
        let scale = |(i, value): (usize, &f64)| {
            (value - number("ideal", i)) / (number("nadir", i) - number("ideal", i))
        };
        let scaled: Vec<Vec<f64>> = points
            .iter()
            .map(|point| point.as_ref().iter().enumerate().map(scale).collect())
            .collect();
        let volume =
            hypervolume(&scaled, &vec![1.1; self.num_objectives()]).expect("finite points");
        volume / entry["volume"].as_f64().expect("a number")
    }
}

impl Objectives for Model {
    fn num_variables(&self) -> usize {
        self.bounds()[0].len()
    }

    fn num_objectives(&self) -> usize {
        match self {
            Self::Re41 => 4,
            Self::Cre31 | Self::Re34 | Self::Dtlz4 | Self::Dtlz6 => 3,
            _ => 2,
        }
    }

    fn eval<S: Scalar>(&self, x: &Variables<S>, f: &mut [S]) {
        let x: &[S] = x;
        match self {
            Self::Cre21 => f.copy_from_slice(&truss(x)[..2]),
            Self::Truss2d => f.copy_from_slice(&[truss(x)[0], x[3]]),
            Self::Cre22 => {
                f[0] = 1.10471 * x[0] * x[0] * x[1] + 0.04811 * x[2] * x[3] * (14.0 + x[1]);
                f[1] = 2.1952 / (x[3] * x[2].powi(3));
            }
            Self::Cre31 | Self::Re41 => {
                let [force, pillar, door] = side_responses(x);
                f[0] = 1.98 + weighed(x, &[4.9, 6.67, 6.98, 4.01, 1.78, 1e-5, 2.73]);
                (f[1], f[2]) = (force, 0.5 * (pillar + door));
                if let Some(excess) = f.get_mut(3) {
                    self.limits(x, |value, most| *excess += (value - most).max(S::zero()));
                }
            }
            Self::Tnk => f.copy_from_slice(x),
            Self::Osy => {
                let terms = [(25.0, 2.0), (1.0, 2.0), (1.0, 1.0), (1.0, 4.0), (1.0, 1.0)]
                    .into_iter()
                    .zip(x);
                f[0] = terms.map(|((weight, centre), &v)| -weight * (v - centre).powi(2)).sum();
                f[1] = x.iter().map(|&v| v * v).sum();
            }
            Self::Re34 => {
                let [a, b, c, d, e] = [x[0], x[1], x[2], x[3], x[4]];
                f[0] = 1640.2823
                    + weighed(x, &[2.3573285, 2.3220035, 4.5688768, 7.7213633, 4.4559504]);
                f[1] = 6.5856
                    + a * (1.15 - 0.3695 * d + 0.0861 * e - 0.1106 * a)
                    + b * (0.3628 * d - 1.0427)
                    + c * (0.9738 - 0.3437 * c)
                    + d * (0.8364 + 0.1764 * d);
                f[2] = a * (0.0181 - 0.0073 * b)
                    + b * (0.1024 + 0.024 * c - 0.0118 * d - 0.0241 * b)
                    + c * (0.0421 - 0.0204 * d - 0.008 * e)
                    + 0.0109 * d * d
                    - 0.0551;
            }
            Self::Kursawe => {
                f[0] = (0..2)
                    .map(|j| -10.0 * (-0.2 * (x[j].powi(2) + x[j + 1].powi(2)).sqrt()).exp())
                    .sum();
                f[1] = x.iter().map(|v| 5.0 * v.powi(3).sin() + v.abs().powf(0.8)).sum();
            }
            Self::Zdt6 => {
                let distance = 1.0 + 9.0 * (x[1..].iter().copied().sum::<S>() / 9.0).powf(0.25);
                f[0] = 1.0 - (6.0 * PI * x[0]).sin().powi(6) * (-4.0 * x[0]).exp();
                f[1] = distance - f[0] * f[0] / distance;
            }
            Self::Dtlz4 => {
                let radius = 1.0 + x[2..].iter().map(|&v| (v - 0.5).powi(2)).sum::<S>();
                on_sphere(radius, [x[0].powi(100), x[1].powi(100)], f);
            }
            Self::Dtlz6 => {
                let excess: S = x[2..].iter().map(|v| v.powf(0.1)).sum();
                on_sphere(1.0 + excess, [x[0], (0.5 + excess * x[1]) / (1.0 + excess)], f);
            }
            Self::Uf1 => {
                let miss =
                    |k: usize| (x[k] - (PI * (6.0 * x[0] + (k + 1) as f64 / 30.0)).sin()).powi(2);
                f[0] = x[0] + (2..30).step_by(2).map(miss).sum::<S>() / 7.0;
                f[1] = 1.0 - x[0].sqrt() + (1..30).step_by(2).map(miss).sum::<S>() / 7.5;
            }
        }
    }
}

impl Constraints for Model {
    fn num_constraints(&self) -> usize {
        match self {
            Self::Tnk | Self::Truss2d => 2,
            Self::Cre21 => 3,
            Self::Cre22 => 4,
            Self::Osy => 6,
            Self::Cre31 => 10,
            _ => 0,
        }
    }

    fn eval<S: Scalar>(&self, x: &Variables<S>, c: &mut [S]) {
        let mut rows = c.iter_mut();
        self.limits(x, |low, high| *rows.next().expect("a row for each limit") = low - high);
    }
}

fn weighed<S: Scalar>(x: &[S], weights: &[f64]) -> S {
    x.iter().zip(weights).map(|(&v, &weight)| weight * v).sum()
}

/// The volume of two bars, and the stress in each.
fn truss<S: Scalar>(x: &[S]) -> [S; 3] {
    let [long, short] = [16.0, 1.0].map(|run| (x[2] * x[2] + run).sqrt());
    [long * x[0] + short * x[1], 20.0 * long / (x[0] * x[2]), 80.0 * short / (x[1] * x[2])]
}

/// The pubic force, and the speeds of the pillar and of the door.
fn side_responses<S: Scalar>(x: &[S]) -> [S; 3] {
    [
        4.72 - 0.5 * x[3] - 0.19 * x[1] * x[2],
        10.58 - x[1] * (0.674 * x[0] + 0.67275),
        16.45 - 0.489 * x[2] * x[6] - 0.843 * x[4] * x[5],
    ]
}

/// Each response of a car that is hit from the side, with the most that is allowed.
fn side_impact<S: Scalar>(x: &[S]) -> [(S, f64); 10] {
    let [a, b, c, d, e, h, k] = std::array::from_fn(|j| x[j]);
    let [force, pillar, door] = side_responses(x);
    [
        (1.16 - 0.3717 * b * d - 0.0092928 * c, 1.0),
        (0.261 - a * (0.0159 * b + 0.06486) - 0.019 * b * k + 0.0144 * c * e + 0.0154464 * h, 0.32),
        (
            0.214 + e * (0.00817 - 0.00364 * h) - 0.0587118 * a
                + b * (0.03099 * h - 0.018 * (k + b))
                + 0.030408 * c,
            0.32,
        ),
        (0.74 + b * (0.227 * b - 0.61) - 0.031296 * c - 0.031872 * k, 0.32),
        (28.98 + 3.818 * c - 4.2 * a * b + 1.27296 * h - 2.68065 * k, 32.0),
        (35.31728 + 2.95 * c - b * (5.057 * a + 3.795) - 3.4431 * k, 32.0),
        (46.36 - 9.9 * b - 4.4505 * a, 32.0),
        (force, 4.0),
        (pillar, 9.9),
        (door, 15.7),
    ]
}

/// The point at this latitude and longitude, each as a share of a right angle.
fn on_sphere<S: Scalar>(radius: S, angles: [S; 2], f: &mut [S]) {
    let [latitude, longitude] = angles.map(|angle| FRAC_PI_2 * angle);
    let ring = radius * latitude.cos();
    f.copy_from_slice(&[ring * longitude.cos(), ring * longitude.sin(), radius * latitude.sin()]);
}
