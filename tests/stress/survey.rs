//! Solves the random problems, and counts the ways in which they end.

use std::collections::BTreeMap;
use std::ops::Range;
use std::panic::catch_unwind;

use paretoprox::{History, Method, Solution, Solver, Status};
use rayon::prelude::*;

use crate::case::{Case, Units};
use crate::common::assert_finite;
use crate::constraint::Constraint;
use crate::oracle::{self, Claim};
use crate::shortest::norm;

/// The largest error of a true success: 100 times the default tolerance.
const ACCURACY: f64 = 1e-6;
/// An error that is small in the Hessian's norm is √condition times as long in a flat direction.
/// That is forgiven up to this length.
pub const FLAT_ACCURACY: f64 = 1e-4;
/// The paper's test bounds the step and not the residual, and the step may be far too short.
const PUBLISHED_ACCURACY: f64 = 1e-4;
/// How far outside a set a point may lie.
const FEASIBILITY: f64 = 1e-9;
/// How far beyond a smooth constraint a success may lie: ten times the default tolerance.
const SMOOTH_FEASIBILITY: f64 = 1e-7;
/// Up to this condition number, rounding is no excuse for missing the tolerance.
const WELL_CONDITIONED: f64 = 1e6;
/// The limits on iterations, for runs that must converge and for those that need not.
const LONG_RUN: usize = 10_000;
const SHORT_RUN: usize = 1000;

/// Solves a case, and says what is wrong with the result, if anything is.
pub fn solve(case: &Case, units: &Units) -> Result<Solution, String> {
    let is_default = case.method == Method::Adaptive;
    let must_converge = is_default && case.has_minimum() && !case.is_stiff_and_coupled();
    let (solver, accuracy) = match is_default {
        true => (Solver::default(), FLAT_ACCURACY.min(ACCURACY * case.condition.sqrt())),
        false => (Solver::new(case.method).tolerance(1e-9 * units.lengths[0]), PUBLISHED_ACCURACY),
    };
    let solver = solver.max_iterations(if must_converge { LONG_RUN } else { SHORT_RUN });
    let solution = solver.solve(&case.problem(units), &case.start(units));
    let solution = solution.map_err(|error| format!("error: {error}"))?;
    assert_finite(&solution);

    let Solution { status, iterations, .. } = solution;
    let claim = Claim::of(&solution, units);
    let (error, norm) = (|| oracle::error(case, &claim, accuracy), norm(&claim.u));
    let fault = |what: &str| {
        Err(format!(
            "{what}: {status:?} at step {iterations}, error {:.1e}, ‖u‖ {norm:.0e}",
            error()
        ))
    };
    let excess = oracle::excess(case, &claim.u);
    if excess > FEASIBILITY {
        return fault(&format!("outside a set: by {excess:.1e}"));
    }
    let (before, after) = (oracle::values(case, &case.start), oracle::values(case, &claim.u));
    // Theorem 5.1 promises descent of the paper's methods only while ℓ stays as it is.
    let starts_inside =
        oracle::excess(case, &case.start).max(oracle::violation(case, &case.start)) <= 1e-15;
    let must_descend = is_default && starts_inside;
    for (i, (before, after)) in before.into_iter().zip(after).enumerate() {
        // The terms are as large as u, and may cancel.
        let rounding = 1e-11 * (1.0 + 10.0 * norm + before.abs() + after.abs())
            + 1e-14 * units.constants[i].abs();
        let reported = solution.values[i] / units.factors[i] - units.constants[i];
        if must_descend && after > before + rounding {
            return fault(&format!("above the start: objective {i} by {:.1e}", after - before));
        } else if (reported - after).abs() > rounding {
            return fault(&format!("wrong value: objective {i} by {:.1e}", reported - after));
        }
    }
    let violation = oracle::violation(case, &claim.u);
    let is_convex = case.constraints.iter().all(Constraint::is_convex);
    match status {
        Status::Converged if violation > SMOOTH_FEASIBILITY => {
            fault(&format!("false success: violation {violation:.1e}"))
        }
        // Nonconvex constraints can trap a local method.
        Status::Infeasible if is_convex || starts_inside => fault("falsely infeasible"),
        Status::Infeasible => Ok(solution),
        Status::Converged if error() <= accuracy => Ok(solution),
        Status::Converged => fault("false success"),
        Status::Unbounded if case.has_minimum() => fault("falsely unbounded"),
        Status::Stalled if case.condition > WELL_CONDITIONED => Ok(solution),
        Status::Stalled if must_converge => fault("needless stall"),
        _ if must_converge => fault("no convergence"),
        _ => Ok(solution),
    }
}

/// No run may claim what is untrue. Up to this share of them may fail to converge, and say so.
fn survey(seeds: Range<u64>, may_miss: f64) {
    let judge = |seed| {
        let case = Case::new(seed);
        let result = catch_unwind(|| solve(&case, &case.units));
        let (end, steps) = match result.unwrap_or_else(|_| Err("panic".to_string())) {
            Ok(solution) => (format!("{:?}", solution.status), solution.iterations),
            Err(fault) => {
                println!("seed {seed}, {}: {fault}; {case}", case.method);
                (format!("FAULT, {}", fault.split(':').next().unwrap()), 0)
            }
        };
        let kind = match case.has_minimum() {
            true if case.is_stiff_and_coupled() => "stiff, coupled",
            true if !case.constraints.is_empty() => "constrained",
            true if case.condition > 1.0 => "is stiff",
            true => "has a minimum",
            false => "may have none",
        };
        (format!("{:17}  {kind:14}  {end:24}", case.method), (steps, seed))
    };
    let outcomes: Vec<_> = seeds.into_par_iter().map(judge).collect();

    let mut groups = BTreeMap::<_, Vec<_>>::new();
    outcomes.iter().for_each(|(group, run)| groups.entry(group).or_default().push(*run));
    for (group, runs) in &mut groups {
        runs.sort_unstable();
        let (count, (median, _), (most, seed)) =
            (runs.len(), runs[runs.len() / 2], runs[runs.len() - 1]);
        println!("{group} {count:6} runs; iterations: median {median}, most {most} (seed {seed})");
    }
    let count = |what: &str| outcomes.iter().filter(|(group, _)| group.contains(what)).count();
    let (runs, misses) = (outcomes.len(), count("no convergence") + count("needless stall"));
    assert_eq!(count("FAULT") - misses, 0, "wrong results in {runs} runs");
    assert!(misses as f64 <= may_miss * runs as f64, "{misses} of {runs} runs did not converge");
}

#[test]
fn a_thousand_random_problems() {
    survey(0..1000, 0.0);
}

#[test]
#[ignore = "takes minutes, even with --release"]
fn a_hundred_thousand_random_problems() {
    let seeds = std::env::var("SEEDS").unwrap_or_else(|_| "0..100000".to_string());
    let number = |text: &str| text.parse::<u64>().expect("SEEDS is like 17 or 0..5000");
    let seeds = match seeds.split_once("..") {
        Some((first, end)) => number(first)..number(end),
        None => number(&seeds)..number(&seeds) + 1,
    };
    survey(seeds, 0.001);
}

/// A constant that hid a slope on a bound, weak forces in a stiff block, a metric far larger than
/// x, a start on an equation, degenerate vertices, flat tails that look like poles, and slopes that
/// vanish on the flat side of a hinge.
#[test]
fn rare_hard_cases_are_solved() {
    for seed in [10_815, 1407, 7697, 9697, 10_989, 3013, 18_585, 3713, 4056, 60_792, 22_026, 29_955]
    {
        let case = Case::new(seed);
        solve(&case, &case.units).unwrap_or_else(|fault| panic!("seed {seed}: {fault}"));
    }
}

/// Each of these is a way to a wrong result.
#[test]
fn rare_traps_are_avoided() {
    let traps: [(&str, &[u64]); 16] = [
        ("a warm prox with vast subgradients", &[60_699, 71_139]),
        ("a metric that is overstated once the damping rests", &[71_807]),
        ("a step that is short for other weights", &[29_192, 63_886, 78_070]),
        ("differences far out along a valley", &[31_431, 59_544, 63_324, 73_414]),
        ("a prox's error along a flat face, or in a constraint", &[45_577, 79_609]),
        ("a constant that inflates the first step from 0", &[87_130, 95_147, 97_711]),
        ("a rise above the start within another's noise", &[42_500, 53_593]),
        ("a linear constraint traded for a smooth one", &[26_509]),
        ("a flight that ends in rounding", &[21_757, 24_703, 61_904, 81_669, 84_161, 95_321]),
        ("sizes remembered from a flight", &[37_701]),
        ("a flight whose rounding breaks a simplex", &[14_931]),
        ("a first step from 0 that looks like a flight", &[11_309]),
        ("a constant that hides an objective's bend", &[3766, 3968, 4850, 8706]),
        ("idle kinks beside an operator", &[2282, 2943, 3751]),
        ("a flight on which rounding passes for curvature", &[51_754]),
        ("a subproblem that leaves the goal no weight", &[56_370]),
    ];
    for (trap, seeds) in traps {
        for &seed in seeds {
            let case = Case::new(seed);
            solve(&case, &case.units).unwrap_or_else(|fault| panic!("{trap}, {seed}: {fault}"));
        }
    }
}

/// The seeds and cases that the default method must solve, among the first few hundred.
pub fn solvable_cases() -> impl Iterator<Item = (u64, Case)> {
    let cases = (0..400).map(|seed| (seed, Case::new(seed)));
    let cases = cases.filter(|(_, case)| case.method == Method::Adaptive && case.has_minimum());
    cases.filter(|(_, case)| !case.is_stiff_and_coupled())
}

#[test]
fn no_iterate_is_above_the_start() {
    for (seed, case) in solvable_cases().filter(|(_, case)| case.constraints.is_empty()) {
        let (problem, mut history) = (case.problem(&case.natural_units()), History::default());
        let solver = Solver::default().max_iterations(SHORT_RUN);
        solver.start(&problem, &case.start).unwrap().watch(&mut history).unwrap();
        let pairs = history.values.iter().flat_map(|row| row.iter().zip(&history.values[0]));
        for (value, start) in pairs {
            let is_below = *value <= start + 1e-9 * (1.0 + start.abs());
            assert!(is_below, "seed {seed}: {value} > {start}; {case}");
        }
    }
}
