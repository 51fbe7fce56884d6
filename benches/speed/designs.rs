//! Fronts of 100 points on constrained design problems, beside SciPy's SLSQP and pymoo's NSGA-II.
//!
//! A score is a hypervolume over that of the reference front in `PARETOPROX_ENGINEERING`. Without
//! that folder, our own front is the reference.

use paretoprox::indicators::{hypervolume, normalized};
use paretoprox::{Front, Solver, random_starts};
use serde_json::{Value, json};

use crate::Outcome;
use crate::models::{CONSTRAINED, Model};
use crate::python::Script;
use crate::timing::{header, ratio, seconds, show};

const PEERS: Script = Script(include_str!("designs.py"));
const POINTS: usize = 100;

fn score(model: Model, ours: &Front, points: &[impl AsRef<[f64]>]) -> Outcome<f64> {
    if let Some(folder) = std::env::var_os("PARETOPROX_ENGINEERING") {
        return Ok(model.score(folder.as_ref(), points));
    }
    let (values, m) = (ours.values(), ours.names().len());
    let [ideal, nadir] = [f64::min, f64::max].map(|extreme| {
        (0..m)
            .filter_map(|i| values.iter().map(|point| point[i]).reduce(extreme))
            .collect::<Vec<_>>()
    });
    let volume = |scaled: Vec<Vec<f64>>| hypervolume(&scaled, &vec![1.1; m]);
    Ok(volume(normalized(points, &ideal, &nadir)?)? / volume(normalized(&values, &ideal, &nadir)?)?)
}

/// We start from random points of the box, unscaled. `arguments` may tell the peer of our front,
/// in the first so many variables.
fn compare(peer: &str, function: &str, arguments: impl Fn(&Front, usize) -> Value) -> Outcome {
    let ours = ["Ours, from 100 starts", "Score", "Ratio", "From 10 starts", "Score", "Ratio"];
    header(&[&["Problem", peer, "Score"][..], &ours].concat());
    for model in CONSTRAINED {
        let (problem, [lower, upper]) = (model.problem(), model.bounds());
        let starts = random_starts(&lower, &upper, 100, 1)?;
        let trace = |count| Solver::default().front_from_many(&problem, &starts[..count], POINTS);
        let front = trace(100)?;
        // The peers need no variable for the larger stress.
        let n = lower.len() - usize::from(model == Model::Truss2d);
        let mut arguments = arguments(&front, n);
        for (key, value) in [
            ("name", json!(model.name())),
            ("lower", json!(lower[..n])),
            ("upper", json!(upper[..n])),
        ] {
            arguments[key] = value;
        }
        let (their_time, theirs): (f64, Vec<Vec<f64>>) = PEERS.call(function, arguments)?;
        print!(
            "| {} | {} | {:.3} |",
            model.name(),
            show(their_time),
            score(model, &front, &theirs)?
        );
        for count in [100, 10] {
            let (score, time) =
                (score(model, &front, &trace(count)?.values())?, seconds(|| trace(count)));
            print!(" {} | {score:.3} | {} |", show(time), ratio(time, their_time));
        }
        println!();
    }
    Ok(())
}

/// One warm solve for each of our points, on a problem that is scaled by hand.
pub fn beside_slsqp() -> Outcome {
    compare("SLSQP", "slsqp", |front, n| {
        let points: Vec<&[f64]> = front.iter().map(|solution| &solution.x[..n]).collect();
        json!({"points": points, "values": front.values()})
    })
}

pub fn beside_nsga2() -> Outcome {
    compare("NSGA-II", "nsga2", |_, _| json!({"points": POINTS, "generations": 200}))
}
