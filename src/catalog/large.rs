//! Problems of many variables, each coupled to a few neighbours.

use std::f64::consts::PI;

use super::entry::Entry;
use super::entry::Landscape::{Convex, Multimodal};
use super::{squares_from, sum_from, terms_from};
use crate::Problem;

pub(super) fn entries() -> Vec<Entry> {
    vec![rosenbrock(), smoothing(), membrane()]
}

fn rosenbrock() -> Entry {
    let source = "Rosenbrock's chained function, as SciPy's `rosen` has it, against ‖x‖²";
    let objectives = objectives!(2, |x, f| {
        f[0] = x.sum_windows(|_, [a, b]| 100.0 * (b - a * a).powi(2) + (1.0 - a).powi(2));
        f[1] = squares_from(x, 0, 0.0);
    });
    Entry::new("Rosenbrock", source, Multimodal, 1000, objectives)
        .scaling_from(2)
        .starting_in(&[(-2.0, 2.0)])
}

/// The front runs from the samples themselves to their mean.
fn smoothing() -> Entry {
    let source = "this crate: the misfit to a noisy wave, against the squared first differences";
    let problem = |n| {
        let sample = |j: f64| (4.0 * PI * j / n as f64).sin() + 0.3 * (j * j).sin();
        let samples: Vec<f64> = (0..n).map(|j| sample(j as f64)).collect();
        Problem::from_fn(n, 2, move |x, f| {
            f[0] = x.sum(|j, v| (v - samples[j]).powi(2));
            f[1] = x.sum_windows(|_, [a, b]| (b - a).powi(2));
        })
    };
    Entry::new("Smoothing", source, Convex, 10_000, problem)
        .scaling_from(2)
        .starting_in(&[(-2.0, 2.0)])
}

/// The heights of a square mesh under a ceiling, held at 0 around its rim.
fn membrane() -> Entry {
    const SIDE: usize = 100;
    let source = "this crate: the energy of a membrane, against its mean height";
    let problem = |n| {
        let across = (0..n).filter(|j| j % SIDE > 0).map(|j| [j - 1, j]);
        let edges: Vec<[usize; 2]> = across.chain((SIDE..n).map(|j| [j - SIDE, j])).collect();
        let is_outer = |place: usize| f64::from(place == 0 || place == SIDE - 1);
        Problem::from_fn(n, 2, move |x, f| {
            let rim = terms_from(x, 0, &|j, v| (is_outer(j % SIDE) + is_outer(j / SIDE)) * v * v);
            f[0] = 0.5 * (x.sum_tuples(&edges, |_, [a, b]| (b - a).powi(2)) + rim);
            f[1] = -sum_from(x, 0) / n as f64;
        })
    };
    Entry::new("Membrane", source, Convex, SIDE * SIDE, problem).confined_to(&[(0.0, 1.0)])
}
