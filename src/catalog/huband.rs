//! Problems from Huband, Hingston, Barone and While, "A review of multiobjective test problems and
//! a scalable test problem toolkit". Those with many hollows are in `rugged`.

use super::entry::Entry;
use super::entry::Landscape::{Convex, Nonconvex};
use super::pareto_set::ParetoSet::{Curve, Point, Simplex};
use super::{distance_squared, terms_from};

pub(super) const SOURCE: &str =
    "Huband, Hingston, Barone and While (2006), as given in L. F. Prudente's Fortran test set";

pub(super) const MPG: &str =
    "Huband, Hingston, Barone and While (2006), as given in L. F. Prudente's MPG";

pub(super) fn entries() -> Vec<Entry> {
    vec![bk1(), dgo2(), fa1(), ff1(), ikk1(), im1(), le1(), mhhm2(), sp1(), vu1(), vu2(), zlt1()]
}

fn bk1() -> Entry {
    let objectives = objectives!(2, |x, f| {
        f[0] = x[0].powi(2) + x[1].powi(2);
        f[1] = (x[0] - 5.0).powi(2) + (x[1] - 5.0).powi(2);
    });
    Entry::new("BK1", SOURCE, Convex, 2, objectives)
        .starting_in(&[(-5.0, 10.0)])
        .optimal_on(Curve(&[(0.0, 5.0)], |t| vec![t, t]))
}

fn dgo2() -> Entry {
    let objectives = objectives!(2, |x, f| {
        f[0] = x[0].powi(2);
        // This is 9 − √(81 − x²) without the cancellation.
        f[1] = f[0] / (9.0 + (81.0 - f[0]).sqrt());
    });
    Entry::new("DGO2", MPG, Convex, 1, objectives)
        .confined_to(&[(-9.0, 9.0)])
        .optimal_on(Point(&[0.0]))
}

fn fa1() -> Entry {
    let objectives = objectives!(3, |x, f| {
        f[0] = (-4.0 * x[0]).exp_m1() / (-4.0_f64).exp_m1();
        for (i, power) in [(1, 0.5), (2, 0.1)] {
            f[i] = (x[i] + 1.0) * (1.0 - (f[0] / (x[i] + 1.0)).powf(power));
        }
    });
    Entry::new("FA1", MPG, Nonconvex, 3, objectives)
        .confined_to(&[(0.01, 1.0)])
        .optimal_on(Curve(&[(0.01, 1.0)], |t| vec![t, 0.01]))
}

fn ff1() -> Entry {
    let objectives = objectives!(2, |x, f| {
        f[0] = -(-distance_squared(x, &[1.0, -1.0])).exp_m1();
        f[1] = -(-distance_squared(x, &[-1.0, 1.0])).exp_m1();
    });
    Entry::new("FF1", MPG, Nonconvex, 2, objectives)
        .confined_to(&[(-1.0, 1.0)])
        .optimal_on(Curve(&[(-1.0, 1.0)], |t| vec![-t, t]))
}

fn ikk1() -> Entry {
    let objectives = objectives!(3, |x, f| {
        f[0] = x[0].powi(2);
        f[1] = (x[0] - 20.0).powi(2);
        f[2] = x[1].powi(2);
    });
    Entry::new("IKK1", SOURCE, Convex, 2, objectives)
        .starting_in(&[(-50.0, 50.0)])
        .optimal_on(Curve(&[(0.0, 20.0)], |t| vec![t, 0.0]))
}

fn im1() -> Entry {
    let objectives = objectives!(2, |x, f| {
        f[0] = 2.0 * x[0].sqrt();
        f[1] = x[0] * (1.0 - x[1]) + 5.0;
    });
    Entry::new("IM1", SOURCE, Nonconvex, 2, objectives)
        .confined_to(&[(1.0, 4.0), (1.0, 2.0)])
        .optimal_on(Curve(&[(1.0, 4.0)], |t| vec![t, 2.0]))
}

/// MPG's box leaves out both cusps.
fn le1() -> Entry {
    let objectives = objectives!(2, |x, f| {
        f[0] = distance_squared(x, &[0.0; 2]).powf(0.125);
        f[1] = distance_squared(x, &[0.5; 2]).powf(0.25);
    });
    Entry::new("LE1", MPG, Nonconvex, 2, objectives)
        .confined_to(&[(1.0, 10.0)])
        .optimal_on(Point(&[1.0]))
}

fn mhhm2() -> Entry {
    const CENTERS: [[f64; 2]; 3] = [[0.8, 0.6], [0.85, 0.7], [0.9, 0.6]];
    let objectives = objectives!(3, |x, f| {
        for (value, [a, b]) in f.iter_mut().zip(CENTERS) {
            *value = (x[0] - a).powi(2) + (x[1] - b).powi(2);
        }
    });
    let mean = |w: &[f64]| (0..2).map(|j| (0..3).map(|i| w[i] * CENTERS[i][j]).sum()).collect();
    Entry::new("MHHM2", SOURCE, Convex, 2, objectives)
        .starting_in(&[(0.0, 1.0)])
        .optimal_on(Simplex(3, mean))
}

fn sp1() -> Entry {
    let objectives = objectives!(2, |x, f| {
        f[0] = (x[0] - 1.0).powi(2) + (x[0] - x[1]).powi(2);
        f[1] = (x[1] - 3.0).powi(2) + (x[0] - x[1]).powi(2);
    });
    // The minimiser of (1 − t)·f₀ + t·f₁.
    let optimum = |t: f64| {
        let pull = 2.0 / (1.0 + t * (1.0 - t));
        vec![1.0 + pull * t, 3.0 - pull * (1.0 - t)]
    };
    Entry::new("SP1", SOURCE, Convex, 2, objectives)
        .starting_in(&[(-100.0, 100.0)])
        .optimal_on(Curve(&[(0.0, 1.0)], optimum))
}

fn vu1() -> Entry {
    let objectives = objectives!(2, |x, f| {
        f[0] = (x[0].powi(2) + x[1].powi(2) + 1.0).recip();
        f[1] = x[0].powi(2) + 3.0 * x[1].powi(2) + 1.0;
    });
    // Out along the cheaper axis, and then along the box's side.
    Entry::new("VU1", MPG, Nonconvex, 2, objectives)
        .confined_to(&[(-3.0, 3.0)])
        .optimal_on(Curve(&[(0.0, 6.0)], |t| vec![t.min(3.0), (t - 3.0).max(0.0)]))
}

fn vu2() -> Entry {
    let objectives = objectives!(2, |x, f| {
        f[0] = x[0] + x[1] + 1.0;
        f[1] = x[0].powi(2) + 2.0 * x[1] - 1.0;
    });
    Entry::new("VU2", SOURCE, Convex, 2, objectives)
        .confined_to(&[(-3.0, 3.0)])
        .optimal_on(Curve(&[(-3.0, 0.0)], |t| vec![t, -3.0]))
}

/// The squared distances to the first five unit vectors.
fn zlt1() -> Entry {
    let objectives = objectives!(5, |x, f| {
        for (i, value) in f.iter_mut().enumerate() {
            *value = terms_from(x, 0, &|j, v| (v - f64::from(j == i)).powi(2));
        }
    });
    Entry::new("ZLT1", SOURCE, Convex, 10, objectives)
        .scaling_from(5)
        .starting_in(&[(-1000.0, 1000.0)])
        .optimal_on(Simplex(5, |w| [w, &[0.0]].concat()))
}
