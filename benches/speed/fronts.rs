//! How the cost of a front grows with its variables, its points and its objectives.

use std::f64::consts::TAU;

use paretoprox::faer::Mat;
use paretoprox::penalty::{Ball, Bounds, TotalVariation};
use paretoprox::{Front, Problem, Solver};

use crate::timing::{header, ratio, seconds, show};
use crate::{Outcome, entry};

/// The dose plan has this many beams of so many beamlets, and a square of voxels with this side.
const BEAMS: usize = 7;
const BEAMLETS: usize = 15;
const SIDE: usize = 30;

pub fn costs() -> Outcome {
    in_variables()?;
    println!();
    in_points()?;
    println!();
    dose_plans()
}

/// The time of a front, which must be complete.
fn time(trace: impl Fn() -> paretoprox::Result<Front>) -> Outcome<f64> {
    let front = trace()?;
    if front.is_complete() { Ok(seconds(trace)) } else { Err(front.to_string().into()) }
}

fn in_variables() -> Outcome {
    const SIZES: [usize; 4] = [100, 300, 1000, 3000];
    header(&["20 points", "n = 100", "300", "1,000", "3,000"]);
    for (name, is_ball) in [("in a ball", true), ("with a total variation", false)] {
        print!("| {name} |");
        for n in SIZES {
            let problem = Problem::from_fn(n, 2, |x, f| {
                f[0] = x.sum(|j, v| (v - (j as f64).sin()).powi(2) * (1 + j % 3) as f64);
                f[1] = x.sum(|j, v| (v - (0.1 * j as f64).cos()).powi(2));
            });
            let problem = match is_ball {
                true => problem.subject_to(Ball::new(2.0)),
                false => problem.penalize(0, TotalVariation::new(0.5)),
            };
            print!(" {} |", show(time(|| Solver::default().front(&problem, &vec![0.0; n], 20))?));
        }
        println!();
    }
    Ok(())
}

fn in_points() -> Outcome {
    header(&["Three objectives", "1,000 points", "10,000 points", "The second over the first"]);
    let bowls = Problem::from_fn(3, 3, |x, f| {
        (0..3).for_each(|i| f[i] = x.sum(|j, v| (v - f64::from(i == j)).powi(2)))
    });
    let (sphere, solver) = (entry("DTLZ2", 12)?.problem(), Solver::default());
    for (name, is_convex) in [("squared distances", true), ("DTLZ2, from as many starts", false)] {
        let trace = |points| match is_convex {
            true => solver.front(&bowls, &[0.0; 3], points),
            false => solver.front_from_many(&sphere, &sphere.random_starts(points, 1)?, points),
        };
        let (few, many) = (time(|| trace(1000))?, time(|| trace(10_000))?);
        println!("| {name} | {} | {} | {} |", show(few), show(many), ratio(many, few));
    }
    Ok(())
}

/// The dose that each beamlet gives each voxel of a region. It spreads like a bell and fades with depth.
fn doses(is_inside: impl Fn(f64, f64) -> bool) -> Mat<f64> {
    let place = |k: usize| 2.0 * k as f64 / (SIDE - 1) as f64 - 1.0;
    let voxels = (0..SIDE * SIDE).map(|k| (place(k % SIDE), place(k / SIDE)));
    let voxels = Vec::from_iter(voxels.filter(|&(a, b)| is_inside(a, b)));
    Mat::from_fn(voxels.len(), BEAMS * BEAMLETS, |r, j| {
        let ((a, b), (sin, cos)) =
            (voxels[r], ((j / BEAMLETS) as f64 * TAU / BEAMS as f64).sin_cos());
        let aside = a * cos + b * sin - 0.07 * ((j % BEAMLETS) as f64 - 7.0);
        (-0.5 * (aside / 0.06).powi(2) - 0.4 * (1.0 + b * cos - a * sin)).exp()
    })
}

/// A target's misfit against the squared doses of organs, beside a cold solve for each point's weights.
fn dose_plans() -> Outcome {
    header(&["Dose plan", "40 cold solves", "A front of 40 points", "Ratio", "Complete"]);
    let regions = [
        doses(|a, b| a.hypot(b) < 0.35 && a.hypot(b - 0.25) > 0.18),
        doses(|a, b| a.hypot(b - 0.3) < 0.15),
        doses(|a, b| (0.45..0.95).contains(&a.hypot(b))),
        doses(|a, b| (a - 0.55).hypot(b) < 0.17),
        doses(|a, b| (a + 0.4).hypot(b + 0.35) < 0.17),
    ];
    let (solver, start) = (Solver::default(), [1.0; BEAMS * BEAMLETS]);
    for m in [3, 5] {
        let problem = Problem::from_fn(start.len(), m, |x, f| {
            for (i, (f, region)) in f.iter_mut().zip(&regions).enumerate() {
                let wanted = if i == 0 { 60.0 } else { 0.0 };
                *f = x.sum_rows(region, |_, dose| (dose - wanted).powi(2)) / region.nrows() as f64;
            }
        });
        let problem = problem.subject_to(Bounds::new(0.0, f64::INFINITY));
        let trace = || solver.front(&problem, &start, 40);
        let (front, ours) = (trace()?, seconds(trace));
        let cold = seconds(|| {
            Vec::from_iter(
                front.iter().map(|at| solver.solve_weighted(&problem, &start, &at.weights)),
            )
        });
        let (ratio, is_complete) =
            (ratio(ours, cold), if front.is_complete() { "yes" } else { "no" });
        println!("| {m} objectives | {} | {} | {ratio} | {is_complete} |", show(cold), show(ours));
    }
    Ok(())
}
