//! The examples of Ansary and Panda, "A modified quasi-Newton method for vector optimization
//! problem".

use super::entry::Entry;
use super::entry::Landscape::{Convex, Nonconvex};
use super::paper::FDS;
use super::pareto_set::ParetoSet::Curve;
use crate::Number;

const SOURCE: &str = "Ansary and Panda (2015), as given in L. F. Prudente's Fortran test set";

pub(super) fn entries() -> Vec<Entry> {
    vec![ap1(), ap2(), ap3(), ap4()]
}

fn ap1() -> Entry {
    let objectives = objectives!(3, |x, f| {
        f[0] = quartic(x);
        f[1] = (0.5 * (x[0] + x[1])).exp() + x[0].powi(2) + x[1].powi(2);
        f[2] = ((-x[0]).exp() + 2.0 * (-x[1]).exp()) / 6.0;
    });
    Entry::new("AP1", SOURCE, Convex, 2, objectives).starting_in(&[(-10.0, 10.0)])
}

fn ap2() -> Entry {
    let objectives = objectives!(2, |x, f| {
        f[0] = x[0].powi(2) - 4.0;
        f[1] = (x[0] - 1.0).powi(2);
    });
    Entry::new("AP2", SOURCE, Convex, 1, objectives)
        .starting_in(&[(-100.0, 100.0)])
        .optimal_on(Curve(&[(0.0, 1.0)], |t| vec![t]))
}

fn ap3() -> Entry {
    let objectives = objectives!(2, |x, f| {
        f[0] = quartic(x);
        f[1] = (x[1] - x[0].powi(2)).powi(2) + (1.0 - x[0]).powi(2);
    });
    Entry::new("AP3", SOURCE, Nonconvex, 2, objectives).starting_in(&[(-100.0, 100.0)])
}

/// FDS in three variables, from a wider box.
fn ap4() -> Entry {
    Entry::new("AP4", SOURCE, Convex, 3, FDS).starting_in(&[(-10.0, 10.0)])
}

fn quartic(x: &[Number]) -> Number {
    0.25 * (x[0] - 1.0).powi(4) + 0.5 * (x[1] - 2.0).powi(4)
}
