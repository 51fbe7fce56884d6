//! Whole fronts of random convex problems. Clarabel checks the ends, each point, and the error bound.

mod case;
mod oracle;

use std::ops::Range;
use std::time::Duration;

use case::Case;
use oracle::{Answer, free_gain, least};
use paretoprox::{Front, Solver, Status, random_starts};

use crate::common::dot;
use crate::range;
use crate::sandwich::step_to_hull;

const POINTS: usize = 8;
/// What Clarabel's and our own solves may be off by, as a share of the ranges.
const ERROR: f64 = 1e-5;
/// A point is dominated if this share of the ranges can be gained for free.
const GAIN: f64 = 1e-3;

/// What is wrong with a front that says it is complete. `ends` has the answer for each objective alone.
fn check(case: &Case, front: &Front, ends: &[Answer]) -> Result<(), String> {
    let require = |holds: bool, fault: String| if holds { Ok(()) } else { Err(fault) };
    let m = ends.len();
    let mut points = Vec::new();
    for solution in front {
        let x: Vec<f64> =
            solution.x.iter().zip(&case.lengths).map(|(x, length)| x / length).collect();
        let violation = case.violation(&x);
        require(violation <= 1e-7 * (1.0 + dot(&x, &x)), format!("a violation of {violation:e}"))?;
        points.push(case.values(&x));
    }
    let extreme =
        |i: usize, pick: fn(f64, f64) -> f64| points.iter().map(|point| point[i]).reduce(pick);
    let lowest: Vec<f64> =
        (0..m).map(|i| extreme(i, f64::min)).collect::<Option<_>>().ok_or("no point")?;
    let range =
        |i: usize| extreme(i, f64::max).map(|most| most - lowest[i]).filter(|&range| range > 1e-7);
    let spans: Vec<f64> = (0..m).map(|i| range(i).unwrap_or(1.0)).collect();
    for (i, end) in ends.iter().enumerate() {
        let is_open = front.open_ends().contains(&i);
        match end {
            Answer::Least(values) => {
                require(!is_open, format!("end {i} is not open"))?;
                let miss = lowest[i] - values[i];
                require(miss <= ERROR * spans[i] + 1e-7, format!("end {i} is missed by {miss:e}"))?;
            }
            Answer::Unbounded => require(is_open, format!("end {i} is open"))?,
            Answer::Unsure => {}
        }
    }
    for (point, solution) in points.iter().zip(front) {
        // A trade may be steeper still. No gain is free where a sum that weighs every objective is least.
        let weights = Vec::from_iter((0..m).map(|i| solution.weights[i] * case.units[i]));
        let least_share = (0..m).map(|i| weights[i] * spans[i]).fold(f64::MAX, f64::min);
        let is_certified = || {
            matches!(least(case, &weights), Answer::Least(values)
            if least_share > 0.0 && dot(&weights, point) - dot(&weights, &values) <= GAIN * least_share)
        };
        // The cut of an open end can make a span so vast that a real loss looks like none.
        let gain = free_gain(
            case,
            point,
            &Vec::from_iter((0..m).map(|i| spans[i].min(10.0 + point[i].abs()))),
        );
        require(gain <= GAIN || is_certified(), format!("{gain:.3} is free at {point:?}"))?;
    }

    // From random weights, go on along the normal to the hull, which leads to a widest gap.
    let Some(bound) = front.error_bound() else { return Ok(()) };
    let scaled =
        |values: &[f64]| Vec::from_iter((0..m).map(|i| (values[i] - lowest[i]) / spans[i]));
    let hull: Vec<Vec<f64>> = points.iter().map(|point| scaled(point)).collect();
    for mut normal in random_starts(&vec![0.0; m], &vec![1.0; m], 3 * m, 1).unwrap() {
        for power in [3, 1] {
            let weights =
                Vec::from_iter((0..m).map(|i| (normal[i].powi(power) + 1e-12) / spans[i]));
            let Answer::Least(values) = least(case, &weights) else { break };
            if front.open_ends().iter().any(|&i| values[i] < lowest[i]) {
                break;
            }
            normal = step_to_hull(
                &hull,
                &Vec::from_iter(scaled(&values).iter().map(|place| place.min(2.0))),
            );
            let gap = dot(&normal, &normal).sqrt();
            let slack = ERROR + 1e-8 / spans.iter().copied().fold(1.0, f64::min);
            require(gap <= bound + slack, format!("a gap of {gap:e} under a bound of {bound:e}"))?;
        }
    }
    Ok(())
}

/// With all but one objective held to a point of the front, the best point is as good as that.
fn check_best(case: &Case, front: &Front, solver: &Solver) -> Result<(), String> {
    let (point, span) =
        (&front.solutions()[front.len() / 2], |i| range(front, i)[1] - range(front, i)[0]);
    let slack = |i: usize| ERROR * span(i) + 1e-7 * case.units[i];
    let limits = Vec::from_iter(
        (0..case.units.len())
            .map(|i| if i == 0 { f64::INFINITY } else { point.values[i] + 100.0 * slack(i) }),
    );
    let best = solver
        .solve_best(&case.problem(), &case.start, 0, &limits)
        .map_err(|error| error.to_string())?;
    let keeps = (0..limits.len())
        .all(|i| best.values[i] <= slack(i) + if i == 0 { point.values[0] } else { limits[i] });
    match best.status {
        Status::Converged if keeps => Ok(()),
        Status::Converged | Status::Infeasible => Err(format!(
            "the best point is {:?} at {:?}, beside {:?}",
            best.status, best.values, point.values
        )),
        _ => Ok(()),
    }
}

fn survey(seeds: Range<u64>) {
    let (count, solver) =
        (seeds.end - seeds.start, Solver::default().time_limit(Duration::from_secs(20)));
    let (mut wrong, mut bounded, mut incomplete, mut open, mut unproven) = (0, 0, 0, 0, 0);
    for seed in seeds {
        let case = Case::draw(seed);
        let (m, problem) = (case.units.len(), case.problem());
        let front = match case.accuracy {
            Some(accuracy) => solver.front_within(&problem, &case.start, accuracy),
            None => solver.front(&problem, &case.start, POINTS),
        };
        let mut front = front.unwrap_or_else(|error| panic!("seed {seed}: {error}"));
        // Some are traced again, from the front of the problem with each objective tilted.
        if seed % 8 == 1 && case.accuracy.is_none() {
            let earlier = solver.front(&case.tilted().problem(), &case.start, POINTS).unwrap();
            if earlier.is_complete() {
                front = solver.front_from(&problem, &earlier, POINTS).unwrap();
            }
        }
        if count == 1 {
            println!("{case:?}\n{front}");
            front
                .iter()
                .for_each(|point| println!("{:?} {:?} {:?}", point.values, point.weights, point.x));
            front.failures().iter().for_each(|failure| println!("{failure:?}"));
        }
        let ends = Vec::from_iter(
            (0..m).map(|i| least(&case, &Vec::from_iter((0..m).map(|k| f64::from(k == i))))),
        );
        let is_bounded = ends.iter().all(|end| matches!(end, Answer::Least(_)));
        bounded += u32::from(is_bounded);
        if front.is_complete() {
            open += u32::from(!is_bounded);
            if front.error_bound().is_none() {
                unproven += 1;
                println!("seed {seed} has no error bound");
            }
            if let Err(fault) =
                check(&case, &front, &ends).and_then(|()| check_best(&case, &front, &solver))
            {
                wrong += 1;
                println!("seed {seed} is WRONG: {fault}");
            }
        } else if is_bounded {
            incomplete += 1;
            println!("seed {seed} is incomplete: {}", front.to_string().lines().nth(1).unwrap());
        }
    }
    println!(
        "Of {count} fronts, {wrong} are complete and wrong. Of {bounded} bounded ones, {incomplete} are incomplete."
    );
    println!("{open} others are complete, and {unproven} complete ones have no error bound.");
    assert!(wrong == 0 && f64::from(incomplete) <= 0.005 * f64::from(bounded));
}

#[test]
fn three_hundred_random_fronts() {
    survey(0..300);
}

/// Each was once complete and wrong, or had a wrong best point.
#[test]
fn fronts_from_far_starts_and_with_faint_objectives() {
    for seed in [
        7497, 7845, 9801, 10455, 12568, 14835, 16086, 16536, 17343, 19076, 19125, 22827, 26883,
        31035, 34569, 36868,
    ] {
        survey(seed..seed + 1);
    }
}

#[test]
#[ignore = "takes minutes, even with --release"]
fn twenty_thousand_random_fronts() {
    let seeds = std::env::var("SEEDS").unwrap_or_else(|_| "0..20000".into());
    let number = |text: &str| text.parse::<u64>().expect("SEEDS is like 17 or 0..5000");
    match seeds.split_once("..") {
        Some((first, end)) => survey(number(first)..number(end)),
        None => survey(number(&seeds)..number(&seeds) + 1),
    }
}
