//! Examples from Lovison, "Singular continuation", negated so that they are minimised.

use std::f64::consts::{FRAC_1_SQRT_2, PI};

use super::distance_squared;
use super::entry::Entry;
use super::entry::Landscape::{Convex, Multimodal};
use super::pareto_set::ParetoSet::Curve;
use crate::Number;

const SOURCE: &str = "Lovison (2011), as given in L. F. Prudente's Fortran test set";
const MPG: &str = "Lovison (2011), as given in L. F. Prudente's MPG";

pub(super) fn entries() -> Vec<Entry> {
    vec![lov1(), lov2(), lov3(), lov4(), lov5(), lov6()]
}

fn lov1() -> Entry {
    let objectives = objectives!(2, |x, f| {
        f[0] = 1.05 * x[0].powi(2) + 0.98 * x[1].powi(2);
        f[1] = 0.99 * (x[0] - 3.0).powi(2) + 1.03 * (x[1] - 2.5).powi(2);
    });
    // The minimiser of (1 − t)·f₀ + t·f₁.
    let optimum = |t: f64| {
        let share = |first: f64, second: f64| t * second / ((1.0 - t) * first + t * second);
        vec![3.0 * share(1.05, 0.99), 2.5 * share(0.98, 1.03)]
    };
    Entry::new("Lov1", SOURCE, Convex, 2, objectives)
        .starting_in(&[(-10.0, 10.0)])
        .optimal_on(Curve(&[(0.0, 1.0)], optimum))
}

fn lov2() -> Entry {
    let objectives =
        objectives!(2, |x, f| f.copy_from_slice(&[x[1], (x[0].powi(3) - x[1]) / (x[0] + 1.0)]));
    Entry::new("Lov2", MPG, Multimodal, 2, objectives).confined_to(&[(-0.75, 0.75)])
}

/// A bowl against a saddle. The front is unbounded.
fn lov3() -> Entry {
    let objectives = objectives!(2, |x, f| {
        f[0] = x[0].powi(2) + x[1].powi(2);
        f[1] = (x[0] - 6.0).powi(2) - (x[1] + 0.3).powi(2);
    });
    Entry::new("Lov3", SOURCE, Multimodal, 2, objectives).starting_in(&[(-20.0, 20.0)])
}

fn lov4() -> Entry {
    let objectives = objectives!(2, |x, f| {
        let bump = |center: f64| 4.0 * (-(x[0] - center).powi(2) - x[1].powi(2)).exp();
        f[0] = x[0].powi(2) + x[1].powi(2) + bump(-2.0) + bump(2.0);
        f[1] = (x[0] - 6.0).powi(2) + (x[1] + 0.5).powi(2);
    });
    Entry::new("Lov4", SOURCE, Multimodal, 2, objectives).starting_in(&[(-20.0, 20.0)])
}

fn lov5() -> Entry {
    fn hill([u, v, w]: [Number; 3], width: f64) -> Number {
        let form = u * u + v * v + 1.01 * w * w + 0.06 * u * v - 0.022 * u * w - 0.14 * v * w;
        (2.0 * PI / width).sqrt() * (-form / (width * width)).exp()
    }
    let objectives = objectives!(2, |x, f| {
        let height =
            hill([x[0], x[1] - 0.15, x[2]], 0.35) + hill([x[0], x[1] + 1.1, 0.5 * x[2]], 3.0);
        f[0] = -FRAC_1_SQRT_2 * (height + x[0]);
        f[1] = -FRAC_1_SQRT_2 * (height - x[0]);
    });
    Entry::new("Lov5", MPG, Multimodal, 3, objectives).confined_to(&[(-2.0, 2.0)])
}

fn lov6() -> Entry {
    let objectives = objectives!(2, |x, f| {
        let ripple = x[0] * (10.0 * PI * x[0]).sin();
        f[0] = x[0];
        f[1] = 1.0 - x[0].sqrt() - ripple + distance_squared(&x[1..], &[0.0; 5]);
    });
    Entry::new("Lov6", MPG, Multimodal, 6, objectives).confined_to(&[(0.1, 0.425), (-0.16, 0.16)])
}
