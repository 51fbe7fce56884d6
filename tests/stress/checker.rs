//! `testing::check_solution` agrees with the oracle, in any units.

use paretoprox::testing::check_solution;
use paretoprox::{Solver, Status};
use rand::SeedableRng;

use crate::case::{Case, Units, lengths};
use crate::common::dot;
use crate::draw::Random;
use crate::oracle::{self, Claim};
use crate::survey::solvable_cases;

fn check(case: &Case, units: &Units, Claim { u, weights, .. }: &Claim) -> Result<(), String> {
    let x: Vec<f64> = u.iter().zip(&units.lengths).map(|(u, length)| u * length).collect();
    let inverses: Vec<f64> = units.factors.iter().map(|factor| factor.recip()).collect();
    let total = dot(weights, &inverses);
    let weights: Vec<f64> =
        weights.iter().zip(inverses).map(|(w, inverse)| w * inverse / total).collect();
    check_solution(&case.problem(units), &x, &weights, 1e-6).map_err(|why| why.to_string())
}

#[test]
fn check_solution_tells_right_from_wrong_in_any_units() {
    let (mut counts, mut faults) = ([0, 0], Vec::new());
    for (seed, case) in solvable_cases().filter(|(_, case)| case.condition == 1.0) {
        let natural = case.natural_units();
        // Powers of two keep a point on its kinks and within its bounds.
        let binary = |numbers: &[f64]| numbers.iter().map(|v| v.log2().round().exp2()).collect();
        let lengths = lengths(case.start.len(), case.shared, &mut Random::seed_from_u64(seed));
        let other = Units {
            lengths: binary(&lengths),
            factors: binary(&case.units.factors),
            strengths: case.units.strengths.clone(),
            ..natural.clone()
        };
        for solver in [
            Solver::default().max_iterations(1),
            Solver::default().tolerance(1e-11).max_iterations(1000),
        ] {
            let end = solver.solve(&case.problem(&natural), &case.start).unwrap();
            let claim = Claim::of(&end, &natural);
            let error = oracle::error(&case, &claim, 1e-10).max(oracle::violation(&case, &claim.u));
            let is_right = error <= 1e-10 && end.status == Status::Converged;
            // The oracle is told the multipliers, but the check may find better ones.
            let is_wrong = match case.constraints.is_empty() {
                true => error > 1e-3,
                false => oracle::violation(&case, &claim.u) > 1e-3,
            };
            if is_right || is_wrong {
                counts[usize::from(is_right)] += 1;
                let verdicts = [&natural, &other].map(|units| check(&case, units, &claim));
                if verdicts.iter().any(|verdict| verdict.is_ok() != is_right) {
                    faults.push(format!("seed {seed}: error {error:.0e}, {verdicts:?}; {case}"));
                }
            }
        }
    }
    assert!(faults.is_empty(), "of {counts:?} wrong and right points:\n{}", faults.join("\n"));
    assert!(counts[0] > 50 && counts[1] > 100, "{counts:?}");
}
