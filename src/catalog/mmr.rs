//! The examples of "Box-constrained multi-objective optimization: a gradient-like method without
//! a priori scalarization".

use super::entry::Entry;
use super::entry::Landscape::{Multimodal, Nonconvex};
use super::mop::mop6;
use super::pareto_set::ParetoSet::Curve;
use super::rugged::bell;

const SOURCE: &str = "Miglierina, Molho and Recchioni (2008), as given in L. F. Prudente's MPG";

pub(super) fn entries() -> Vec<Entry> {
    vec![mmr1(), mop6().renamed("MMR2", SOURCE), mmr3(), mmr4()]
}

fn mmr1() -> Entry {
    let objectives = objectives!(2, |x, f| {
        f[0] = x[0];
        f[1] = (2.0 - 0.8 * bell(x[1], 0.6, 0.4) - bell(x[1], 0.2, 0.04)) / x[0];
    });
    Entry::new("MMR1", SOURCE, Multimodal, 2, objectives)
        .confined_to(&[(0.1, 1.0), (0.0, 1.0)])
        .optimal_on(Curve(&[(0.1, 1.0)], |t| vec![t, 0.201181712631736]))
}

/// Each objective has a line of inflections, which are critical.
fn mmr3() -> Entry {
    let objectives =
        objectives!(2, |x, f| f.copy_from_slice(&[x[0].powi(3), (x[1] - x[0]).powi(3)]));
    Entry::new("MMR3", SOURCE, Nonconvex, 2, objectives)
        .confined_to(&[(-1.0, 1.0)])
        .optimal_on(Curve(&[(-1.0, 1.0)], |t| vec![t, -1.0]))
}

fn mmr4() -> Entry {
    let objectives = objectives!(2, |x, f| {
        f[0] = x[0] - 2.0 * x[1] - x[2] - 36.0 / (2.0 * x[0] + x[1] + 2.0 * x[2] + 1.0);
        f[1] = x[1] - 3.0 * x[0] - x[2];
    });
    Entry::new("MMR4", SOURCE, Multimodal, 3, objectives).confined_to(&[(0.0, 4.0)])
}
