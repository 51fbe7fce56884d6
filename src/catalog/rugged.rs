//! The problems with many hollows in the review by Huband, Hingston, Barone and While.

use std::f64::consts::{FRAC_PI_2, PI};

use super::entry::{Entry, Landscape::Multimodal};
use super::huband::MPG;
use super::pareto_set::ParetoSet::Curve;
use super::{distance_squared, terms_from};
use crate::Number;

pub(super) fn entries() -> Vec<Entry> {
    vec![dgo1(), far1(), mlf1(), mlf2(), qv1(), sk1(), sk2(), ssfyy2(), tkly1()]
}

fn dgo1() -> Entry {
    let objectives = objectives!(2, |x, f| f.copy_from_slice(&[x[0].sin(), (x[0] + 0.7).sin()]));
    Entry::new("DGO1", MPG, Multimodal, 1, objectives)
        .confined_to(&[(-10.0, 13.0)])
        .optimal_on(Curve(&[(0.0, 0.7)], |t| vec![-FRAC_PI_2 - t]))
}

fn far1() -> Entry {
    let objectives = objectives!(2, |x, f| {
        let bell = |sharpness: f64, a, b| (-sharpness * distance_squared(x, &[a, b])).exp();
        let bump = |a, b| bell(20.0, a, b);
        f[0] = bump(-0.6, 0.6) + bump(0.6, -0.6) + bump(-0.6, -0.6)
            - bump(0.6, 0.6)
            - 2.0 * bell(15.0, 0.1, 0.0);
        f[1] = 2.0 * bump(0.0, 0.0) + bump(0.4, 0.6) + bump(-0.4, -0.8)
            - bump(-0.5, 0.7)
            - bump(0.5, -0.7);
    });
    Entry::new("Far1", MPG, Multimodal, 2, objectives).confined_to(&[(-1.0, 1.0)])
}

/// A spiral. The front runs between the least cosine and the least sine of its last turn.
fn mlf1() -> Entry {
    let objectives = objectives!(2, |x, f| {
        let radius = 1.0 + x[0] / 20.0;
        f.copy_from_slice(&[radius * x[0].sin(), radius * x[0].cos()]);
    });
    Entry::new("MLF1", MPG, Multimodal, 1, objectives)
        .confined_to(&[(0.0, 20.0)])
        .optimal_on(Curve(&[(15.735939001448, 17.305558833786)], |t| vec![t]))
}

/// Himmelblau's function at x and at 2x.
fn mlf2() -> Entry {
    let objectives = objectives!(2, |x, f| {
        for (value, scale) in f.iter_mut().zip([1.0, 2.0]) {
            let (u, v) = (scale * x[0], scale * x[1]);
            *value = ((u * u + v - 11.0).powi(2) + (u + v * v - 7.0).powi(2)) / 200.0 - 5.0;
        }
    });
    Entry::new("MLF2", MPG, Multimodal, 2, objectives).confined_to(&[(-100.0, 100.0)])
}

/// Two of Rastrigin's functions. The second has a cusp at its minimum.
fn qv1() -> Entry {
    let objectives = objectives!(2, |x, f| {
        for (value, center) in f.iter_mut().zip([0.0, 1.5]) {
            // 2·sin²(θ/2) is 1 − cos θ without the cancellation.
            let sum = terms_from(x, 0, &|_, v| {
                (v - center).powi(2) + 20.0 * (PI * (v - center)).sin().powi(2)
            });
            *value = (sum / x.len() as f64).powf(0.25);
        }
    });
    Entry::new("QV1", MPG, Multimodal, 10, objectives).scaling_from(1).confined_to(&[(0.01, 5.0)])
}

fn sk1() -> Entry {
    let objectives = objectives!(2, |x, f| {
        let t = x[0];
        f[0] = (((t + 3.0) * t - 10.0) * t - 10.0) * t - 10.0;
        f[1] = (((0.5 * t - 2.0) * t - 10.0) * t + 10.0) * t - 5.0;
    });
    Entry::new("SK1", MPG, Multimodal, 1, objectives).confined_to(&[(-100.0, 100.0)])
}

fn sk2() -> Entry {
    let objectives = objectives!(2, |x, f| {
        let waves: Number = x.iter().map(|v| v.sin()).sum();
        f[0] = distance_squared(x, &[2.0, -3.0, 5.0, 4.0]) - 5.0;
        f[1] = -waves / (1.0 + distance_squared(x, &[0.0; 4]) / 100.0);
    });
    Entry::new("SK2", MPG, Multimodal, 4, objectives).confined_to(&[(-10.0, 10.0)])
}

fn ssfyy2() -> Entry {
    let objectives = objectives!(2, |x, f| {
        f[0] = 10.0 + x[0].powi(2) - 10.0 * (FRAC_PI_2 * x[0]).cos();
        f[1] = (x[0] - 4.0).powi(2);
    });
    Entry::new("SSFYY2", MPG, Multimodal, 1, objectives).confined_to(&[(-100.0, 100.0)])
}

/// In each variable after the first, a broad hollow hides a deeper and very narrow one.
fn tkly1() -> Entry {
    let objectives = objectives!(2, |x, f| {
        let heights = x[1..].iter().map(|&v| 2.0 - bell(v, 0.1, 0.004) - 0.8 * bell(v, 0.9, 0.4));
        f.copy_from_slice(&[x[0], heights.product::<Number>() / x[0]]);
    });
    Entry::new("TKLY1", MPG, Multimodal, 4, objectives)
        .confined_to(&[(0.1, 1.0), (0.0, 1.0)])
        .optimal_on(Curve(&[(0.1, 1.0)], |t| vec![t, 0.1000011722130127]))
}

pub(super) fn bell(v: Number, center: f64, width: f64) -> Number {
    (-((v - center) / width).powi(2)).exp()
}

/// Most of its optima have a variable at 0, where |x|^0.8 has a cusp.
pub(super) fn kursawe() -> Entry {
    let objectives = objectives!(2, |x, f| {
        f[0] = x.sum_windows(|_, [a, b]| -10.0 * (-0.2 * a.hypot(b)).exp());
        f[1] = terms_from(x, 0, &|_, v| v.abs().powf(0.8) + 5.0 * v.powi(3).sin());
    });
    Entry::new("Kursawe", "Kursawe, as given in pymoo 0.6.2", Multimodal, 3, objectives)
        .scaling_from(2)
        .confined_to(&[(-5.0, 5.0)])
}
