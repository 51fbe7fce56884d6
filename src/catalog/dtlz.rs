//! The problems of Deb, Thiele, Laumanns and Zitzler. In each, the first m − 1 variables are the
//! place on the front, and the others set a radius that is 1 on the front.

use std::f64::consts::{FRAC_PI_2, PI};

use super::entry::Entry;
use super::entry::Landscape::{self, Multimodal, Nonconvex};
use super::pareto_set::ParetoSet::{Curve, Patches, Simplex};
use super::{squares_from, sum_from, terms_from};
use crate::{Number, Problem, Variables};

const SOURCE: &str = "Deb, Thiele, Laumanns and Zitzler (2005), as given in pymoo 0.6.2";

pub(super) fn entries() -> Vec<Entry> {
    let variants = [dtlz1_inverted(), dtlz1_scaled(), dtlz2_m4(), dtlz2_m5()];
    [&[dtlz1(), dtlz2(), dtlz3(), dtlz4(), dtlz5(), dtlz7()][..], &variants].concat()
}

fn dtlz1() -> Entry {
    planar("DTLZ1", objectives!(3, |x, f| f.copy_from_slice(&on_plane(x))))
}

fn dtlz1_inverted() -> Entry {
    let objectives = objectives!(3, |x, f| {
        let [a, b, c] = on_plane(x);
        f.copy_from_slice(&[b + c, a + c, a + b]);
    });
    planar("DTLZ1-inverted", objectives)
}

fn dtlz1_scaled() -> Entry {
    let objectives = objectives!(3, |x, f| {
        let [a, b, c] = on_plane(x);
        f.copy_from_slice(&[a, 10.0 * b, 100.0 * c]);
    });
    planar("DTLZ1-scaled", objectives)
}

fn planar(name: &'static str, objectives: fn(usize) -> Problem<'static>) -> Entry {
    let optimum = |w: &[f64]| {
        let s = w[0] + w[1];
        vec![s, if s > 0.0 { w[0] / s } else { 0.0 }, 0.5]
    };
    dtlz(name, Multimodal, 7, objectives).optimal_on(Simplex(3, optimum))
}

fn on_plane(x: &Variables<Number>) -> [Number; 3] {
    let (s, t, total) = (x.at(0), x.at(1), 0.5 * rugged_radius(x, 2));
    [total * s * t, total * s * (1.0 - t), total * (1.0 - s)]
}

fn dtlz2() -> Entry {
    let objectives = objectives!(3, |x, f| on_sphere(radius(x, 2), |j| x.at(j), f));
    dtlz("DTLZ2", Nonconvex, 10, objectives).optimal_on(Simplex(3, towards))
}

fn dtlz2_m4() -> Entry {
    let objectives = objectives!(4, |x, f| on_sphere(radius(x, 3), |j| x.at(j), f));
    dtlz("DTLZ2-m4", Nonconvex, 10, objectives).scaling_from(4).optimal_on(Simplex(4, towards))
}

fn dtlz2_m5() -> Entry {
    let objectives = objectives!(5, |x, f| on_sphere(radius(x, 4), |j| x.at(j), f));
    dtlz("DTLZ2-m5", Nonconvex, 10, objectives).scaling_from(5).optimal_on(Simplex(5, towards))
}

fn dtlz3() -> Entry {
    let objectives = objectives!(3, |x, f| on_sphere(rugged_radius(x, 2), |j| x.at(j), f));
    dtlz("DTLZ3", Multimodal, 10, objectives).optimal_on(Simplex(3, towards))
}

/// Nearly all of the box maps to one corner of the front.
fn dtlz4() -> Entry {
    let objectives = objectives!(3, |x, f| on_sphere(radius(x, 2), |j| x.at(j).powi(100), f));
    let optimum = |w: &[f64]| {
        let angles = towards(w);
        vec![angles[0].powf(0.01), angles[1].powf(0.01), 0.5]
    };
    dtlz("DTLZ4", Nonconvex, 10, objectives).optimal_on(Simplex(3, optimum))
}

fn dtlz5() -> Entry {
    let objectives = objectives!(3, |x, f| on_curve(radius(x, 2), x, f));
    dtlz("DTLZ5", Nonconvex, 10, objectives).optimal_on(Curve(&[(0.0, 1.0)], |t| vec![t, 0.5]))
}

/// The radius is least where its derivative is infinite.
pub(super) fn dtlz6() -> Entry {
    let objectives =
        objectives!(3, |x, f| on_curve(1.0 + terms_from(x, 2, &|_, v| v.powf(0.1)), x, f));
    dtlz("DTLZ6", Nonconvex, 10, objectives).optimal_on(Curve(&[(0.0, 1.0)], |t| vec![t, 0.0]))
}

/// The second angle narrows to a single value as the radius falls, so the front is a curve.
fn on_curve(radius: Number, x: &Variables<Number>, f: &mut [Number]) {
    let angles = [x.at(0), x.at(1) + (0.5 - x.at(1)) / radius];
    on_sphere(radius, |j| angles[j], f);
}

fn dtlz7() -> Entry {
    // Where `dip` is deeper than at every smaller t, rounded inwards.
    const PIECES: &[(f64, f64)] = &[(0.0, 0.251411836088), (0.631626530701, 0.859400856644)];
    let objectives = objectives!(3, |x, f| {
        let radius = 1.0 + 9.0 * sum_from(x, 2) / (x.len() - 2) as f64;
        let dip = |t: Number| t * (1.0 + (3.0 * PI * t).sin());
        f.copy_from_slice(&[x.at(0), x.at(1), 3.0 * (1.0 + radius) - dip(x.at(0)) - dip(x.at(1))]);
    });
    dtlz("DTLZ7", Multimodal, 10, objectives).optimal_on(Patches(PIECES, |s, t| vec![s, t, 0.0]))
}

fn dtlz(
    name: &'static str,
    landscape: Landscape,
    variables: usize,
    objectives: fn(usize) -> Problem<'static>,
) -> Entry {
    Entry::new(name, SOURCE, landscape, variables, objectives)
        .scaling_from(3)
        .confined_to(&[(0.0, 1.0)])
}

fn radius(x: &Variables<Number>, first: usize) -> Number {
    1.0 + squares_from(x, first, 0.5)
}

/// A radius with eleven local minima in each variable.
fn rugged_radius(x: &Variables<Number>, first: usize) -> Number {
    // 2·sin²(θ/2) is 1 − cos θ without the cancellation.
    let ripples = terms_from(x, first, &|_, v| {
        (v - 0.5).powi(2) + 2.0 * (10.0 * PI * (v - 0.5)).sin().powi(2)
    });
    1.0 + 100.0 * ripples
}

/// Writes the point with these spherical coordinates. The angles are in right angles.
fn on_sphere(mut radius: Number, angle: impl Fn(usize) -> Number, f: &mut [Number]) {
    for (j, value) in f[1..].iter_mut().rev().enumerate() {
        let (sin, cos) = (FRAC_PI_2 * angle(j)).sin_cos();
        *value = radius * sin;
        radius *= cos;
    }
    f[0] = radius;
}

/// The x that `on_sphere` takes to the unit vector in this direction.
fn towards(direction: &[f64]) -> Vec<f64> {
    let length = |part: &[f64]| part.iter().copied().fold(0.0, f64::hypot);
    let angle = |i: usize| direction[i].atan2(length(&direction[..i])) / FRAC_PI_2;
    (1..direction.len()).rev().map(angle).chain([0.5]).collect()
}
