//! Toint's partially separable problems, with one objective for each term.

use super::entry::Entry;
use super::entry::Landscape::{Convex, Multimodal};
use super::pareto_set::ParetoSet::Point;

const TOINT: &str = "Toint (1983), as given in zfista 0.0.3";
const MPG: &str = "Toint (1983), as given in L. F. Prudente's MPG";

pub(super) fn entries() -> Vec<Entry> {
    vec![toi4(), tridia(), tridia().renamed("Toi8", MPG), toi9(), toi10()]
}

fn toi4() -> Entry {
    let objectives = objectives!(2, |x, f| {
        f[0] = x[0].powi(2) + x[1].powi(2) + 1.0;
        f[1] = 0.5 * ((x[0] - x[1]).powi(2) + (x[2] - x[3]).powi(2)) + 1.0;
    });
    Entry::new("TOI4", TOINT, Convex, 4, objectives)
        .starting_in(&[(-2.0, 5.0)])
        .optimal_on(Point(&[0.0]))
}

fn tridia() -> Entry {
    let objectives = objectives!(3, |x, f| {
        f[0] = (2.0 * x[0] - 1.0).powi(2);
        f[1] = 2.0 * (2.0 * x[0] - x[1]).powi(2);
        f[2] = 3.0 * (2.0 * x[1] - x[2]).powi(2);
    });
    Entry::new("TRIDIA", TOINT, Convex, 3, objectives).optimal_on(Point(&[0.5, 1.0, 2.0]))
}

/// The shifted TRIDIA.
fn toi9() -> Entry {
    let objectives = objectives!(4, |x, f| {
        f[0] = (2.0 * x[0] - 1.0).powi(2) + x[1].powi(2);
        for i in 1..4 {
            let (rank, own) = ((i + 1) as f64, if i < 3 { x[i] } else { 0.0.into() });
            f[i] =
                rank * ((2.0 * x[i - 1] - x[i]).powi(2) + own * own) - i as f64 * x[i - 1].powi(2);
        }
    });
    Entry::new("Toi9", MPG, Multimodal, 4, objectives).confined_to(&[(-1.0, 1.0)])
}

/// After Rosenbrock's function.
fn toi10() -> Entry {
    let objectives = objectives!(3, |x, f| {
        for (value, pair) in f.iter_mut().zip(x.windows(2)) {
            *value = 100.0 * (pair[1] - pair[0].powi(2)).powi(2) + (pair[1] - 1.0).powi(2);
        }
    });
    Entry::new("Toi10", MPG, Multimodal, 4, objectives)
        .confined_to(&[(-2.0, 2.0)])
        .optimal_on(Point(&[1.0]))
}
