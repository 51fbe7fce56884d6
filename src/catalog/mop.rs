//! The MOP suite, from the review by Huband, Hingston, Barone and While.

use std::f64::consts::{FRAC_1_SQRT_2, PI};

use super::entry::Entry;
use super::entry::Landscape::{Convex, Multimodal, Nonconvex};
use super::huband::SOURCE;
use super::pareto_set::ParetoSet::Curve;
use super::squares_from;
use crate::Number;

const TESTMO: &str = "Huband, Hingston, Barone and While (2006), as given in the TESTMO collection";

pub(super) fn entries() -> Vec<Entry> {
    vec![mop2(), mop3(), mop5(), mop6(), mop7()]
}

fn mop2() -> Entry {
    let objectives = objectives!(2, |x, f| {
        let center = (x.len() as f64).sqrt().recip();
        f[0] = -(-squares_from(x, 0, center)).exp_m1();
        f[1] = -(-squares_from(x, 0, -center)).exp_m1();
    });
    Entry::new("MOP2", SOURCE, Nonconvex, 2, objectives)
        .scaling_from(1)
        .optimal_on(Curve(&[(-1.0, 1.0)], |t| vec![-t * FRAC_1_SQRT_2]))
}

fn mop3() -> Entry {
    fn waves(u: Number, v: Number) -> [Number; 2] {
        let first = 0.5 * u.sin() - 2.0 * u.cos() + v.sin() - 1.5 * v.cos();
        [first, 1.5 * u.sin() - u.cos() + 2.0 * v.sin() - 0.5 * v.cos()]
    }
    let objectives = objectives!(2, |x, f| {
        let (here, target) = (waves(x[0], x[1]), waves(1.0.into(), 2.0.into()));
        f[0] = 1.0 + (here[0] - target[0]).powi(2) + (here[1] - target[1]).powi(2);
        f[1] = (x[0] + 3.0).powi(2) + (x[1] + 1.0).powi(2);
    });
    Entry::new("MOP3", TESTMO, Multimodal, 2, objectives).confined_to(&[(-PI, PI)])
}

fn mop5() -> Entry {
    let objectives = objectives!(3, |x, f| {
        let square = x[0].powi(2) + x[1].powi(2);
        let (u, v) = (3.0 * x[0] - 2.0 * x[1] + 4.0, x[0] - x[1] + 1.0);
        f[0] = 0.5 * square + square.sin();
        f[1] = u * u / 8.0 + v * v / 27.0 + 15.0;
        f[2] = (square + 1.0).recip() - 1.1 * (-square).exp();
    });
    Entry::new("MOP5", TESTMO, Multimodal, 2, objectives).confined_to(&[(-30.0, 30.0)])
}

pub(super) fn mop6() -> Entry {
    // Where f₁(t, 0) is lower than at every smaller t, rounded inwards.
    const PIECES: &[(f64, f64)] = &[
        (0.0, 0.083121927837),
        (0.252428099654, 0.320559014873),
        (0.512186334127, 0.568442405806),
        (0.765933472846, 0.817600685768),
    ];
    let objectives = objectives!(2, |x, f| {
        let height = 1.0 + 10.0 * x[1];
        f[0] = x[0];
        f[1] = height - x[0].powi(2) / height - x[0] * (8.0 * PI * x[0]).sin();
    });
    Entry::new("MOP6", SOURCE, Multimodal, 2, objectives)
        .confined_to(&[(0.0, 1.0)])
        .optimal_on(Curve(PIECES, |t| vec![t, 0.0]))
}

fn mop7() -> Entry {
    let objectives = objectives!(3, |x, f| {
        let (u, v) = (x[0], x[1]);
        f[0] = (u - 2.0).powi(2) / 2.0 + (v + 1.0).powi(2) / 13.0 + 3.0;
        f[1] = (u + v - 3.0).powi(2) / 36.0 + (v - u + 2.0).powi(2) / 8.0 - 17.0;
        f[2] = (u + 2.0 * v - 1.0).powi(2) / 175.0 + (2.0 * v - u).powi(2) / 17.0 - 13.0;
    });
    Entry::new("MOP7", SOURCE, Convex, 2, objectives).starting_in(&[(-400.0, 400.0)])
}
