//! The same problem in other units is solved as well, and as fast.

use paretoprox::Solver;
use rand::SeedableRng;

use crate::case::{Case, Units, lengths};
use crate::draw::Random;
use crate::part::Style;
use crate::survey::{solvable_cases, solve};

/// Powers of two change no digit, so the two runs must agree in every one. A Jacobian by hand is
/// left out: its differences at a variable of 0 have no length to go by.
#[test]
fn binary_units_change_nothing() {
    let mut differing = Vec::new();
    for (seed, case) in solvable_cases().filter(|(_, case)| case.style != Style::ByHand) {
        let natural = case.natural_units();
        let mut other = natural.clone();
        other.lengths.fill(2f64.powi(30));
        other.factors.fill(2f64.powi(-20));
        other.strengths.fill(2f64.powi(25));
        let [a, b] = [&natural, &other].map(|units| {
            let solver = Solver::default().max_iterations(50);
            let end = solver.solve(&case.problem(units), &case.start(units)).unwrap();
            (end.evaluations, end.x.iter().map(|x| x / units.lengths[0]).collect::<Vec<_>>())
        });
        if a != b {
            differing.push(format!("seed {seed}: {:?} and {:?}; {case}", a.0, b.0));
        }
    }
    assert!(differing.is_empty(), "{}", differing.join("\n"));
}

/// Both runs must pass the oracle, with counts of iterations that are `alike`, and equal on average.
fn compare_with_natural(other: impl Fn(u64, &Case) -> Units, alike: fn(usize, usize) -> bool) {
    let (mut logarithms, mut faults) = (Vec::new(), Vec::new());
    for (seed, mut case) in solvable_cases() {
        case.units = other(seed, &case);
        // A start outside the sets is projected in the units as given, which would part the runs.
        let (natural, no_weights) =
            (case.problem(&case.natural_units()), vec![0.0; case.parts.len()]);
        case.start = natural.prox(&no_weights, &case.start).unwrap();
        let steps = |units| solve(&case, units).map(|end| end.iterations.max(1));
        match (steps(&case.natural_units()), steps(&case.units)) {
            (Ok(natural), Ok(other)) if alike(natural.min(other), natural.max(other)) => {
                logarithms.push((other as f64 / natural as f64).ln());
            }
            pair => faults.push(format!("seed {seed}: {pair:?}; {case}")),
        }
    }
    let mean = (logarithms.iter().sum::<f64>() / logarithms.len() as f64).exp();
    println!("other units take {mean:.3} times the iterations, over {} problems", logarithms.len());
    assert!(faults.is_empty(), "in natural units and in others:\n{}", faults.join("\n"));
    assert!((0.9..1.1).contains(&mean));
}

#[test]
fn a_unit_for_each_variable_changes_neither_the_accuracy_nor_the_work() {
    let other = |seed, case: &Case| Units {
        lengths: lengths(case.start.len(), case.shared, &mut Random::seed_from_u64(seed)),
        ..case.natural_units()
    };
    compare_with_natural(other, |fewer, more| more <= 2 * fewer);
}

/// Large constants round the values, and send the runs along different paths.
#[test]
fn factors_and_constants_change_neither_the_accuracy_nor_the_work() {
    compare_with_natural(|_, case| case.units.clone(), |fewer, more| more <= 3 * fewer + 10);
}
