//! The subproblem against other solvers' answers, and against its optimality conditions.

use proptest::prelude::*;
use proptest::strategy::ValueTree;
use proptest::test_runner::{RngSeed, TestRunner};
use serde_json::Value;

use super::{Hessian, Model, SimplexProgram, Subproblem};
use crate::kernels::{dot, norm};
use crate::penalty::{Ball, Bounds, GroupL2, L1, L2, Owner, Penalties, Penalty};
use crate::penalty::{HalfSpace, Quadratic, Simplex, TotalVariation};

struct Case {
    center: Vec<f64>,
    rows: Vec<Vec<f64>>,
    offsets: Vec<f64>,
    curvatures: Vec<f64>,
    /// About how steep each objective is.
    sizes: Vec<f64>,
    penalties: Penalties<'static>,
}

impl Case {
    fn solve(&self) -> Subproblem {
        self.solve_in(None)
    }

    fn solve_in(&self, steps: Option<&[f64]>) -> Subproblem {
        let length = |x: &[f64], power: f64| {
            let unit = |j: usize| steps.map_or(1.0, |steps| steps[j].powf(power));
            norm(&(0..x.len()).map(|j| x[j] * unit(j)).collect::<Vec<_>>())
        };
        let (m, n) = (self.rows.len(), self.center.len());
        let mut prox = self.penalties.prox(n, m).unwrap();
        let mut subproblem = Subproblem::new(m, n, self.penalties.is_empty(), &prox).unwrap();
        subproblem.reset(std::iter::repeat(1.0));
        let model = Model {
            steps,
            center: &self.center,
            center_norm: length(&self.center, -0.5),
            jacobian: &self.rows.concat(),
            gradient_norms: &self.rows.iter().map(|row| length(row, 0.5)).collect::<Vec<_>>(),
            offsets: &self.offsets,
            curvatures: &self.curvatures,
        };
        assert!(subproblem.solve(&model, &mut prox));
        subproblem
    }

    /// h_i(z), computed apart from the solver.
    fn heights(&self, z: &[f64]) -> Vec<f64> {
        let mut heights = self.offsets.clone();
        self.penalties.prox(z.len(), self.rows.len()).unwrap().add_values(0, z, &mut heights);
        let step: Vec<f64> = z.iter().zip(&self.center).map(|(z, y)| z - y).collect();
        let scaled = |i: usize| (heights[i] + dot(&self.rows[i], &step)) / self.curvatures[i];
        (0..self.rows.len()).map(scaled).collect()
    }
}

fn read<T: serde::de::DeserializeOwned>(object: &Value, key: &str) -> T {
    serde_json::from_value(object[key].clone()).unwrap()
}

fn penalty(term: &Value) -> Penalty<'static> {
    let number = |key| read::<f64>(term, key);
    match term["kind"].as_str().unwrap() {
        "l1" => {
            L1::new(number("weight")).centered_at(term["center"].as_f64().unwrap_or(0.0)).into()
        }
        "l2" => L2::new(number("weight")).into(),
        "group_l2" => {
            let groups: Vec<[usize; 2]> = read(term, "groups");
            let groups: Vec<_> = groups.iter().map(|&[start, end]| start..end).collect();
            GroupL2::new(number("weight"), groups).into()
        }
        "total_variation" => TotalVariation::new(number("weight")).into(),
        "bounds" => Bounds::new(number("lower"), number("upper")).into(),
        "simplex" => Simplex::new(number("total")).into(),
        "ball" => Ball::new(number("radius")).into(),
        kind => panic!("unknown kind {kind}"),
    }
}

#[test]
fn matches_clarabel_and_scs_on_every_family() {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/data/subproblems.json");
    let records: Vec<Value> = serde_json::from_slice(&std::fs::read(path).unwrap()).unwrap();
    assert_eq!(records.len(), 104);
    for record in &records {
        let mut penalties = Penalties::default();
        for term in read::<Vec<Value>>(record, "penalties") {
            penalties.add(Owner::Objective(read(&term, "objective")), penalty(&term));
        }
        for set in read::<Vec<Value>>(record, "constraints") {
            penalties.add(Owner::Constraint, penalty(&set));
        }
        let (ell, offsets): (f64, Vec<f64>) = (read(record, "ell"), read(record, "offsets"));
        let (center, rows) = (read(record, "y"), read(record, "jacobian"));
        let (curvatures, sizes) = (vec![ell; offsets.len()], Vec::new());
        let case = Case { center, rows, offsets, curvatures, sizes, penalties };
        let trial = case.solve().trial;
        let theta = ell * (trial.highest + 0.5 * trial.length.powi(2));
        let (family, z) = (&record["family"], read::<Vec<f64>>(record, "z"));
        assert!(approx::abs_diff_eq!(trial.point[..], z, epsilon = 1e-6), "{family}");
        assert!((theta - read::<f64>(record, "theta")).abs() < 1e-6, "{family}");
    }
}

/// Gradients that repeat, vanish and differ in size by up to 10¹², under any kind of penalty.
fn cases() -> impl Strategy<Value = Case> {
    let sizes = (prop_oneof![4 => 1..6_usize, 1 => 6..=100_usize], 1..40_usize, 0..7, 0..3);
    sizes.prop_flat_map(|(m, n, kind, spread)| {
        let vector = |len| prop::collection::vec(-1.0..1.0, len);
        let row = (vector(n), -1.0..1.0, 0..8, -1.0..1.0_f64);
        (vector(n), prop::collection::vec(row, m)).prop_map(move |(center, drawn)| {
            let (mut rows, mut offsets, mut sizes) = (Vec::<Vec<f64>>::new(), vec![], vec![]);
            let mut penalties = Penalties::default();
            for (i, (row, exponent, twist, offset)) in drawn.into_iter().enumerate() {
                let size = 10_f64.powf(exponent * [0.0, 2.0, 6.0][spread as usize]);
                rows.push(match twist {
                    0 if i > 0 => rows[i / 2].clone(),
                    1 if m < 4 => vec![0.0; n],
                    _ => row.iter().map(|entry| size * entry).collect(),
                });
                sizes.push(norm(&rows[i]) + if kind == 0 { 0.0 } else { size });
                offsets.push(if twist % 2 == 0 { 0.0 } else { offset * size.min(1.0) });
                let term: Penalty = match kind {
                    1..=3 => L1::new(0.3 * size).centered_at(offset).into(),
                    5 => L2::new(0.3 * size).into(),
                    6 => TotalVariation::new(0.3 * size).into(),
                    _ => continue,
                };
                penalties.add(Owner::Objective(i), term);
            }
            match kind {
                2 => penalties.add(Owner::Constraint, Bounds::new(-0.5, 0.7).into()),
                3 | 4 => penalties.add(Owner::Constraint, Simplex::new(1.0).into()),
                _ => {}
            }
            Case { center, rows, offsets, curvatures: vec![1.0; m], sizes, penalties }
        })
    })
}

/// One problem, with variable j measured in `units[j]`, which are equal from the fifth on.
fn in_units(units: &[f64], numbers: &[f64], m: usize, rows: usize, terms: usize) -> Case {
    let (n, mut numbers) = (units.len(), numbers.iter());
    let mut draw = |power: i32, change: fn(f64) -> f64| -> Vec<f64> {
        units.iter().zip(&mut numbers).map(|(u, &x)| change(x) * u.powi(power)).collect()
    };
    let mut penalties = Penalties::default();
    for i in 0..terms {
        let term = L1::new(draw(-1, |x| 0.3 * x.abs())).centered_at(draw(1, |x| 0.3 * x));
        penalties.add(Owner::Objective(i % m), term.into());
    }
    if terms % 3 == 2 {
        let diagonal = draw(-2, f64::abs);
        let matrix = faer::Mat::from_fn(n, n, |i, j| if i == j { diagonal[j] } else { 0.0 });
        penalties.add(Owner::All, Quadratic::new(matrix).into());
    }
    penalties.add(Owner::Constraint, Bounds::new(draw(1, |_| -0.5), draw(1, |_| 0.7)).into());
    for _ in 0..rows {
        penalties.add(Owner::Constraint, HalfSpace::new(&draw(-1, |x| x)[..4], 0.05).on(0..4));
    }
    if terms.is_multiple_of(2) {
        penalties.add(Owner::All, L2::new(0.2 / units[4]).on(4..n));
    }
    if rows % 3 == 2 {
        penalties.add(Owner::Constraint, HalfSpace::new(draw(-1, |x| x), 0.05).into());
    }
    let (center, rows) = (draw(1, |x| x), (0..m).map(|_| draw(-1, |x| x)).collect());
    Case { center, rows, offsets: vec![0.0; m], curvatures: vec![1.0; m], sizes: vec![], penalties }
}

/// The safeguards reach the optimum whatever the direction, so only the work shows a bad one.
#[test]
fn newtons_method_needs_few_evaluations() {
    let config = ProptestConfig { rng_seed: RngSeed::Fixed(6), ..ProptestConfig::default() };
    let mut runner = TestRunner::new(config);
    // Without penalties; with an exact curvature, for two objectives and for more; with differences.
    let mut groups = [const { Vec::new() }; 4];
    for _ in 0..1500 {
        let mut case = cases().new_tree(&mut runner).unwrap().current();
        let (m, n) = (case.rows.len(), case.center.len());
        if case.penalties.is_empty() {
            case.curvatures = (0..m).map(|i| 0.3 + i as f64).collect();
        }
        let group = match case.penalties.prox(n, m).unwrap().has_curvature() {
            _ if m > 30 => continue,
            _ if case.penalties.is_empty() => 0,
            true => 1 + usize::from(m > 2),
            false => 3,
        };
        groups[group].push(case.solve().trial.evaluations);
    }
    let means = groups.map(|counts| counts.iter().sum::<usize>() as f64 / counts.len() as f64);
    assert!(
        means.iter().zip([1.35, 2.35, 6.2, 13.0]).all(|(&mean, most)| mean <= most),
        "{means:?}"
    );
}

/// Differences can leave the curvature a little short of semidefinite.
#[test]
fn the_quadratic_program_bears_a_slightly_indefinite_curvature() {
    let (slopes, weights, ones) = ([1.0, -1.0, 2.0], [0.4, 0.3, 0.3], [1.0; 3]);
    let model = Model {
        steps: None,
        center: &[0.0],
        center_norm: 0.0,
        jacobian: &slopes,
        gradient_norms: &slopes.map(f64::abs),
        offsets: &[0.0; 3],
        curvatures: &ones,
    };
    let (mut hessian, mut change) = (Hessian::new(3).unwrap(), [0.0; 3]);
    hessian.set_to_gram_matrix(&model, &ones);
    let heights = slopes.map(|slope| -slope * dot(&slopes, &weights));
    hessian.with_damping(
        |_| -1e-10,
        |hessian| {
            SimplexProgram::new(3).unwrap().maximize(hessian, &heights, &weights, &mut change);
        },
    );
    assert!((dot(&slopes, &weights) + dot(&slopes, &change)).abs() < 1e-6, "{change:?}");
}

impl std::fmt::Debug for Case {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        (&self.center, &self.rows, &self.offsets, &self.penalties).fmt(formatter)
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(29),
        failure_persistence: None,
        ..ProptestConfig::with_cases(1000)
    })]

    #[test]
    fn a_metric_undoes_the_units_of_the_variables(
        exponents in prop::collection::vec(-20.0..20.0, 5),
        numbers in prop::collection::vec(-1.0..1.0, 200),
        (m, rows, terms) in (1..5_usize, 0..6_usize, 0..6_usize),
    ) {
        let units: Vec<f64> = (0..6).map(|j| 10_f64.powf(exponents[j.min(4)])).collect();
        let steps: Vec<f64> = units.iter().map(|unit| unit * unit).collect();
        let plain = in_units(&[1.0; 6], &numbers, m, rows, terms).solve().trial;
        let scaled = in_units(&units, &numbers, m, rows, terms).solve_in(Some(&steps)).trial;
        prop_assert!(scaled.is_accurate && (plain.length - scaled.length).abs() < 1e-9);
        for (j, unit) in units.iter().enumerate() {
            prop_assert!((scaled.point[j] / unit - plain.point[j]).abs() < 1e-9, "variable {j}");
        }
    }

    #[test]
    fn only_the_highest_objectives_have_weight(case in cases()) {
        let trial = case.solve().trial;
        let heights = case.heights(&trial.point);
        prop_assert!(trial.weights.iter().all(|&weight| weight >= 0.0));
        prop_assert!((trial.weights.iter().sum::<f64>() - 1.0).abs() < 1e-14);
        let size = |i: usize| case.sizes[i] + trial.penalties[i] + case.offsets[i].abs();
        let reach: f64 = (0..heights.len()).map(|i| trial.weights[i] * size(i)).sum();
        let noise = |i: usize| 1e-13 * size(i) * (1.0 + norm(&case.center) + reach);
        for weighted in (0..heights.len()).filter(|&i| trial.weights[i] > 0.0) {
            for other in 0..heights.len() {
                let (gap, allowed) = (heights[other] - heights[weighted], noise(other) + noise(weighted));
                prop_assert!(gap <= allowed, "{other} is {gap:e} above {weighted}; {allowed:e} is allowed");
            }
        }
    }
}
