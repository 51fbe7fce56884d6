//! Fronts of published problems, scored against their reference fronts.

use std::time::Instant;

use paretoprox::{Front, Solver, Status};

use crate::folder;
use crate::models::{CONSTRAINED, Model};

fn score(model: Model, front: &Front) -> f64 {
    model.score(&folder("PARETOPROX_ENGINEERING"), &front.values())
}

/// Traces each model from 100 starts for each of ten seeds, and reports all that fall short.
fn check(models: &[Model], solver: &Solver, least: f64, is_sound: impl Fn(Model, &Front) -> bool) {
    let mut faults = Vec::new();
    for &model in models {
        let (problem, mut scores, mut times) = (model.problem(), Vec::new(), Vec::new());
        for seed in 0..10 {
            let (starts, began) = (problem.random_starts(100, seed).unwrap(), Instant::now());
            let front = solver.front_from_many(&problem, &starts, 100).unwrap();
            times.push(began.elapsed());
            scores.push(score(model, &front));
            if score(model, &front) < least || !is_sound(model, &front) {
                faults.push(format!(
                    "{model:?}, seed {seed}, scores {:.4}: {front}",
                    score(model, &front)
                ));
            }
        }
        println!("{model:?}: {scores:.4?} in at most {:.1?}", times.iter().max().unwrap());
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
#[ignore = "needs PARETOPROX_ENGINEERING"]
fn constrained_fronts_are_whole_and_feasible() {
    check(&CONSTRAINED, &Solver::default(), 0.99, |model, front| {
        front.len() == 100 && front.iter().all(|point| model.violation(&point.x) <= 1e-6)
    });
}

#[test]
#[ignore = "needs PARETOPROX_ENGINEERING"]
fn nonconvex_fronts_are_whole() {
    let models = [Model::Re34, Model::Re41, Model::Zdt6, Model::Dtlz4, Model::Dtlz6, Model::Uf1];
    check(&models, &Solver::default(), 0.99, |_, front| front.len() == 100);
}

#[test]
#[ignore = "needs PARETOPROX_ENGINEERING"]
fn stalled_ends_trace_a_front_that_lies_on_cusps() {
    // Some runs land on their cusps and converge, so a front need not hold a stalled end.
    let have_converged =
        |front: &Front| front.iter().all(|point| point.status == Status::Converged);
    check(&[Model::Kursawe], &Solver::default().keep_stalled(true), 0.9, |_, front| {
        (have_converged(front) || !front.is_complete()) && front.error_bound().is_none()
    });
    check(&[Model::Kursawe], &Solver::default(), 0.0, |model, front| {
        let is_claim_true = !front.is_complete() || score(model, front) >= 0.99;
        have_converged(front) && is_claim_true && front.error_bound().is_none()
    });
}

#[test]
#[ignore = "needs PARETOPROX_ENGINEERING"]
fn one_start_in_the_middle_of_the_box_leads_to_a_whole_front() {
    let (problem, [lower, upper]) = (Model::Re41.problem(), Model::Re41.bounds());
    let centre: Vec<f64> =
        lower.iter().zip(upper).map(|(lower, upper)| lower.midpoint(upper)).collect();
    let front = Solver::default().front(&problem, &centre, 100).unwrap();
    assert!(
        front.len() == 100 && score(Model::Re41, &front) > 0.98,
        "{}: {front}",
        score(Model::Re41, &front)
    );
}
