//! Problems of CUTEst on which a solver is tempted to give a false verdict.
//!
//! Each is stored as straight-line code: a list of operations on the variables and earlier results.

use paretoprox::penalty::Bounds;
use paretoprox::{Number, Problem, Solution, Solver, Status};
use serde_json::Value;

fn read(name: &str) -> Value {
    let path = crate::folder("PARETOPROX_CUTEST").join("problems.jsonl");
    let lines = std::fs::read_to_string(path).unwrap();
    let mut all = lines.lines().map(|line| serde_json::from_str::<Value>(line).unwrap());
    all.find(|problem| problem["name"] == name).unwrap()
}

fn list(value: &Value) -> &[Value] {
    value.as_array().unwrap()
}

/// Runs the code, and writes the results that `places` names.
fn run(data: &Value, places: &[Value], x: &[Number], outputs: &mut [Number]) {
    let mut results = x.to_vec();
    for line in list(&data["code"]) {
        let operand = |k: usize| results[line[k].as_u64().unwrap() as usize];
        let number = |k: usize| line[k].as_f64().unwrap();
        results.push(match line[0].as_str().unwrap() {
            "const" => number(1).into(),
            "neg" => -operand(1),
            "add" => operand(1) + operand(2),
            "sub" => operand(1) - operand(2),
            "mul" => operand(1) * operand(2),
            "div" => operand(1) / operand(2),
            "powi" => operand(1).powi(number(2) as i32),
            "powf" => operand(1).powf(number(2)),
            "sqrt" => operand(1).sqrt(),
            "exp" => operand(1).exp(),
            "ln" => operand(1).ln(),
            "sin" => operand(1).sin(),
            "cos" => operand(1).cos(),
            other => panic!("these problems have no {other}"),
        });
    }
    for (output, place) in outputs.iter_mut().zip(places) {
        *output = results[place.as_u64().unwrap() as usize];
    }
}

fn solve(data: &Value) -> Solution {
    let numbers = |key: &str, absent: f64| -> Vec<f64> {
        list(&data[key]).iter().map(|number| number.as_f64().unwrap_or(absent)).collect()
    };
    let (start, objective) = (numbers("start", f64::NAN), std::slice::from_ref(&data["objective"]));
    let [inequalities, equations] = ["inequalities", "equations"].map(|key| list(&data[key]));
    let problem = Problem::from_fn(start.len(), 1, |x, f| run(data, objective, x, f))
        .inequalities_fn(inequalities.len(), |x, c| run(data, inequalities, x, c))
        .equations_fn(equations.len(), |x, c| run(data, equations, x, c))
        .subject_to(Bounds::new(numbers("lower", -f64::INFINITY), numbers("upper", f64::INFINITY)));
    Solver::default().max_iterations(3000).solve(&problem, &start).unwrap()
}

#[test]
#[ignore = "needs PARETOPROX_CUTEST"]
fn the_least_known_values_are_reached() {
    for name in ["SPANHYD", "SCW2", "TENBARS1", "CSFI2", "HIMMELBB", "SPINOP"] {
        let data = read(name);
        let (end, best) = (solve(&data), data["best"].as_f64().unwrap());
        let is_best = end.values[0] <= best + 1e-6 * best.abs().max(1.0) && end.violation < 1e-6;
        // The constraints of SPINOP have no multipliers at its solution, so it may fail and say so.
        let may_fail =
            name == "SPINOP" && !matches!(end.status, Status::Infeasible | Status::Unbounded);
        assert!(if end.status == Status::Converged { is_best } else { may_fail }, "{name}: {end}");
    }
}

#[test]
#[ignore = "needs PARETOPROX_CUTEST"]
fn an_unbounded_problem_is_called_so() {
    assert_eq!(solve(&read("n10FOLDTRLS")).status, Status::Unbounded);
}
