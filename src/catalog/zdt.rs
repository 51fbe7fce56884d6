//! The problems of Zitzler, Deb and Thiele. In each, x₀ is the place along the front, and the other
//! variables set a height that is 1 on the front.

use std::f64::consts::PI;

use super::entry::Entry;
use super::entry::Landscape::{self, Convex, Multimodal, Nonconvex};
use super::pareto_set::ParetoSet::Curve;
use super::{sum_from, terms_from};
use crate::{Number, Problem, Variables};

const SOURCE: &str = "Zitzler, Deb and Thiele (2000), as given in pymoo 0.6.2";

pub(super) fn entries() -> Vec<Entry> {
    vec![zdt1(), zdt2(), zdt3(), zdt4(), zdt6()]
}

/// Convex, since a geometric mean is concave. The derivative is infinite where x₀ = 0.
fn zdt1() -> Entry {
    let objectives = objectives!(2, |x, f| {
        let (place, height) = (x.at(0), height(x));
        f.copy_from_slice(&[place, height - (place * height).sqrt()]);
    });
    zdt("ZDT1", Convex, 30, objectives)
}

fn zdt2() -> Entry {
    let objectives = objectives!(2, |x, f| {
        let (place, height) = (x.at(0), height(x));
        f.copy_from_slice(&[place, height - place * place / height]);
    });
    zdt("ZDT2", Nonconvex, 30, objectives)
}

fn zdt3() -> Entry {
    // Where f₁(t, 0) is lower than at every smaller t, rounded inwards.
    const PIECES: &[(f64, f64)] = &[
        (0.0, 0.083001534926),
        (0.182228728030, 0.257762363387),
        (0.409313674809, 0.453882104088),
        (0.618396794440, 0.652511703804),
        (0.823331798327, 0.851832865436),
    ];
    let objectives = objectives!(2, |x, f| {
        let (place, height) = (x.at(0), height(x));
        let ripple = place * (10.0 * PI * place).sin();
        f.copy_from_slice(&[place, height - (place * height).sqrt() - ripple]);
    });
    zdt("ZDT3", Multimodal, 30, objectives).optimal_on(Curve(PIECES, |t| vec![t, 0.0]))
}

fn zdt4() -> Entry {
    let objectives = objectives!(2, |x, f| {
        // 2·sin²(θ/2) is 1 − cos θ without the cancellation.
        let height = 1.0 + terms_from(x, 1, &|_, v| v * v + 20.0 * (2.0 * PI * v).sin().powi(2));
        f.copy_from_slice(&[x.at(0), height - (x.at(0) * height).sqrt()]);
    });
    zdt("ZDT4", Multimodal, 10, objectives).confined_to(&[(0.0, 1.0), (-5.0, 5.0)])
}

/// The derivative is infinite on the whole front, at a corner of the box.
fn zdt6() -> Entry {
    // From the least f₀, where tan 6πt = 9π, to the first zero of the sine.
    const PLACES: &[(f64, f64)] = &[(0.081457796880, 1.0 / 6.0)];
    let objectives = objectives!(2, |x, f| {
        let place = 1.0 - (-4.0 * x.at(0)).exp() * (6.0 * PI * x.at(0)).sin().powi(6);
        let height = 1.0 + 9.0 * (sum_from(x, 1) / (x.len() - 1) as f64).powf(0.25);
        f.copy_from_slice(&[place, height - place * place / height]);
    });
    zdt("ZDT6", Multimodal, 10, objectives).optimal_on(Curve(PLACES, |t| vec![t, 0.0]))
}

fn zdt(
    name: &'static str,
    landscape: Landscape,
    variables: usize,
    objectives: fn(usize) -> Problem<'static>,
) -> Entry {
    Entry::new(name, SOURCE, landscape, variables, objectives)
        .scaling_from(2)
        .confined_to(&[(0.0, 1.0)])
        .optimal_on(Curve(&[(0.0, 1.0)], |t| vec![t, 0.0]))
}

fn height(x: &Variables<Number>) -> Number {
    1.0 + 9.0 * sum_from(x, 1) / (x.len() - 1) as f64
}
