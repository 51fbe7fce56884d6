//! Bad input gets a typed error that names the cause and its numbers, from every call that uses it.

mod common;

use common::{METHODS, assert_converged_in, assert_finite};
use paretoprox::faer::Mat;
use paretoprox::penalty::{Bounds, L1, Simplex};
use paretoprox::{Error, Problem, Solver, Status, Step, random_starts};

const START: [f64; 3] = [5.0, -3.0, 4.0];
const NOT_POSITIVE: [f64; 5] = [0.0, -0.0, -2.5, f64::NAN, f64::INFINITY];

/// Its Pareto set runs from 0 to (1, 1, 1).
fn sound() -> Problem<'static> {
    problem!(3, |x| [x.sum(|_, v| v.cosh()), x.sum(|_, v| (v - 1.0).cosh())])
}

fn of_size(n: usize, m: usize) -> Problem<'static> {
    Problem::by_hand(n, m, |_, _| {}, |_, _| {})
}

/// The error that every way of solving gives. A NaN is not equal to itself, so texts are compared.
#[track_caller]
fn refusal_by(solver: &Solver, problem: &Problem, x0: &[f64]) -> Error {
    let (starts, ones) = ([x0.to_vec()], vec![1.0; problem.num_objectives().min(9)]);
    let error = solver.solve(problem, x0).unwrap_err();
    let others = [
        ("start", solver.start(problem, x0).err()),
        ("solve_many", solver.solve_many(problem, &starts).remove(0).err()),
        ("solve_towards", solver.solve_towards(problem, x0, &ones, &ones).err()),
        ("front", solver.front(problem, x0, 1).err()),
        ("front_from_many", solver.front_from_many(problem, &starts, 1).err()),
    ];
    for (call, other) in others {
        assert_eq!(format!("{other:?}"), format!("{:?}", Some(&error)), "{call}");
    }
    error
}

#[track_caller]
fn refusal(problem: &Problem, x0: &[f64]) -> Error {
    let [first, second, third] =
        METHODS.map(|method| refusal_by(&Solver::new(method), problem, x0));
    assert_eq!([first.to_string(), second.to_string()], [third.to_string(), third.to_string()]);
    third
}

/// Checks an error's variant with its fields, and words that its message must hold.
macro_rules! assert_error {
    ($error:expr, $pattern:pat, $($words:expr),+) => {{
        let error = $error;
        assert!(matches!(error, $pattern), "{error:?}");
        $(assert!(error.to_string().contains(&$words[..]), "no {:?} in: {error}", $words);)+
    }};
}

#[test]
fn a_start_of_the_wrong_length() {
    for found in [0, 2, 4] {
        let error = refusal(&sound(), &vec![1.0; found]);
        assert_eq!(error, Error::WrongLength { what: "the start", expected: 3, found });
        assert_eq!(error.to_string(), format!("the start has length {found}, but 3 is needed"));
    }
    assert_error!(sound().values(&[1.0]).unwrap_err(), Error::WrongLength { found: 1, .. }, "3");
    assert_error!(sound().jacobian(&[]).unwrap_err(), Error::WrongLength { found: 0, .. }, "3");
}

#[test]
fn a_start_that_is_not_finite() {
    for bad in [f64::NAN, f64::INFINITY, f64::NEG_INFINITY] {
        // Bounds must not hide it by projecting the start.
        for problem in [sound(), sound().subject_to(Bounds::new(0.0, 1.0))] {
            let (x, words) = ([0.0, 0.0, bad], format!("entry 2 of the start is {bad}"));
            assert_error!(refusal(&problem, &x), Error::NotFinite { index: 2, .. }, words);
            assert!(matches!(problem.values(&x), Err(Error::NotFinite { index: 2, .. })));
            assert!(matches!(problem.jacobian(&x), Err(Error::NotFinite { index: 2, .. })));
        }
    }
}

#[test]
fn no_objectives_or_no_variables() {
    assert_error!(refusal(&of_size(3, 0), &START), Error::NoObjectives, "no objectives");
    assert_error!(refusal(&of_size(0, 2), &[]), Error::NoVariables, "no variables");
    assert_eq!(of_size(3, 0).values(&START), Err(Error::NoObjectives));
    assert_eq!(of_size(0, 2).jacobian(&[]), Err(Error::NoVariables));
}

#[test]
fn an_objective_index_past_the_last() {
    for index in [2, usize::MAX] {
        let problem = sound().penalize(index, L1::new(1.0));
        let error = refusal(&problem, &START);
        assert_eq!(error, Error::IndexOutOfRange { what: "objective", index, len: 2 });
        assert!(error.to_string().contains(&format!("index {index} is out of range: there are 2")));
        assert_eq!(problem.values(&START), Err(error));
    }
}

#[test]
fn a_weight_that_is_negative_or_not_finite() {
    for bad in [-0.5, -1e-300, f64::NAN, f64::INFINITY] {
        // A sound weight on the same term must not make up for it.
        let problems = [
            sound().penalize(0, L1::new(1.0)).penalize(0, L1::new(bad)),
            sound().penalize_all(L1::new([1.0, bad, 1.0])),
        ];
        for problem in problems {
            let words = format!("the weight of L1 is {bad:?}");
            assert_error!(refusal(&problem, &START), Error::InvalidParameter { .. }, words);
        }
    }
}

#[test]
fn crossed_bounds_and_sets_with_no_common_point() {
    let problems = [
        sound().subject_to(Bounds::new([0.0, 2.0, 0.0], 1.5)),
        sound().penalize(1, Bounds::new(2.0, 1.5).on(1..2)),
    ];
    for problem in problems {
        let error = refusal(&problem, &START);
        assert_eq!(error, Error::CrossedBounds { variable: 1, lower: 2.0, upper: 1.5 });
        assert_eq!(error.to_string(), "the bounds of variable 1 cross: lower 2.0, upper 1.5");
    }
    let problem = sound().subject_to(Simplex::new(1.0)).subject_to(Bounds::new(0.5, 1.0));
    assert_error!(refusal(&problem, &START), Error::Infeasible { .. }, "Simplex", "Bounds");
}

#[test]
fn a_tolerance_or_a_curvature_that_is_not_positive() {
    for (method, bad) in METHODS.into_iter().flat_map(|m| NOT_POSITIVE.map(|bad| (m, bad))) {
        let solver = || Solver::new(method);
        let cases = [
            ("the tolerance", solver().tolerance(bad)),
            ("the fixed ℓ", solver().step(Step::Fixed(bad))),
            ("the initial ℓ", solver().step(Step::Backtracking { initial: bad, factor: 2.0 })),
        ];
        for (what, solver) in cases {
            let (error, words) =
                (refusal_by(&solver, &sound(), &START), format!("{what} is {bad:?}"));
            assert_error!(error, Error::InvalidParameter { .. }, words, "positive");
        }
    }
}

#[test]
fn other_options_out_of_range() {
    let backtracking = |factor| Solver::default().step(Step::Backtracking { initial: 1.0, factor });
    let cases = [
        (backtracking(1.0), "the backtracking factor is 1.0, but must be above 1"),
        (backtracking(f64::NAN), "the backtracking factor is NaN"),
        (Solver::default().momentum(1.0, 0.25), "the momentum factor a is 1.0"),
        (Solver::default().momentum(0.5, 0.01), "the momentum factor b is 0.01"),
    ];
    for (solver, words) in cases {
        assert_error!(refusal_by(&solver, &sound(), &START), Error::InvalidParameter { .. }, words);
    }
}

#[test]
fn a_value_that_is_not_finite_at_the_start() {
    let problem = problem!(1, |x| [x[0], x[0].ln() + x[0].exp()]);
    for (start, words) in [(-1.0, "is NaN"), (0.0, "is -inf"), (800.0, "is inf")] {
        let errors = [refusal(&problem, &[start]), problem.values(&[start]).unwrap_err()];
        for error in errors {
            assert_error!(error, Error::NonFiniteValue { objective: 1, .. }, "objective 1", words);
        }
    }
}

#[test]
fn a_derivative_that_is_not_finite_at_the_start() {
    let automatic = problem!(3, |x| [x[0], x[1] + (x[2] - 4.0).sqrt()]);
    let by_hand = Problem::by_hand(3, 2, |_, _| {}, |_, mut j| j[(1, 2)] = f64::NAN);
    for (problem, words) in [(automatic, "variable 2 is inf"), (by_hand, "variable 2 is NaN")] {
        assert_error!(
            refusal(&problem, &START),
            Error::NonFiniteDerivative { objective: 1, variable: 2, .. },
            "objective 1",
            words
        );
    }
}

#[test]
fn a_reduction_given_the_wrong_size() {
    let cases = [
        (problem!(3, |x| [x.dot(&[1.0; 4])]), "`dot` has length 4"),
        (
            problem!(3, |x| [x.sum_rows(Mat::<f64>::ones(3, 4), |_, v| v)]),
            "`sum_rows` has length 4",
        ),
        (problem!(3, |x| [x.quadratic_form(Mat::<f64>::ones(3, 4))]), "a row of the matrix"),
        (problem!(3, |x| [x.quadratic_form(Mat::<f64>::ones(4, 3))]), "a column of the matrix"),
        // The NaN that stands in for the result is lost here, but the fault is not.
        (problem!(3, |x| [x.dot(&[1.0; 4]).max(0.0)]), "`dot` has length 4"),
    ];
    for (problem, words) in cases {
        for error in [refusal(&problem, &START), problem.values(&START).unwrap_err()] {
            assert_error!(error, Error::WrongLength { expected: 3, found: 4, .. }, words);
        }
    }
    let error = refusal(&problem!(3, |x| [x.at(3)]), &START);
    assert_error!(error, Error::IndexOutOfRange { index: 3, len: 3, .. }, "variable index 3");
}

#[test]
fn names_buffers_and_warm_starts_of_the_wrong_size() {
    let error = refusal(&sound().named(["cost"]), &START);
    assert_error!(error, Error::WrongLength { expected: 2, found: 1, .. }, "names");

    let problem = sound();
    let error = problem.evaluator().unwrap().linearize(&START, &mut [0.0; 2], &mut [0.0; 5]);
    assert_error!(error.unwrap_err(), Error::WrongLength { expected: 6, found: 5, .. }, "Jacobian");

    let earlier = Solver::default().solve(&of_size(3, 4), &START).unwrap();
    let error = Solver::default().solve_from(&problem, &earlier).unwrap_err();
    assert_error!(error, Error::WrongLength { expected: 2, found: 4, .. }, "warm start");
}

#[test]
fn one_bad_start_costs_only_its_own_result() {
    let starts = [&START[..], &[1.0], &[2.0; 3], &[f64::NAN; 3], &[800.0; 3], &[-4.0; 3]];
    let starts = starts.map(<[f64]>::to_vec);
    for (method, threads) in METHODS.into_iter().flat_map(|method| [(method, 1), (method, 3)]) {
        let (solver, problem) = (Solver::new(method), sound());
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        let results = pool.install(|| solver.solve_many(&problem, &starts));
        assert!(matches!(results[1], Err(Error::WrongLength { found: 1, .. })));
        assert!(matches!(results[3], Err(Error::NotFinite { index: 0, .. })));
        assert!(matches!(results[4], Err(Error::NonFiniteValue { objective: 0, .. })));
        for good in [0, 2, 5] {
            assert_eq!(results[good], solver.solve(&problem, &starts[good]));
            assert_converged_in(results[good].as_ref().unwrap(), 0.0, 1.0, 1e-2);
        }
        assert_eq!(solver.solve_many(&problem, &[]), []);
    }
}

#[test]
fn a_run_that_meets_its_iteration_limit_returns_its_point() {
    let problem = sound().penalize(0, L1::new(0.1));
    let at_start = problem.values(&START).unwrap();
    for (method, limit) in METHODS.into_iter().flat_map(|m| [0, 1, 3].map(|limit| (m, limit))) {
        let solution = Solver::new(method).max_iterations(limit).solve(&problem, &START).unwrap();
        assert_eq!((solution.status, solution.iterations), (Status::IterationLimit, limit));
        assert_finite(&solution);
        assert_eq!(solution.x == START, limit == 0);
        let values = problem.values(&solution.x).unwrap();
        approx::assert_relative_eq!(solution.values[..], values[..], max_relative = 1e-14);
        assert!(values.iter().zip(&at_start).all(|(value, first)| value <= first));
    }
}

#[test]
fn problems_past_the_stated_limits() {
    let cases = [
        (100_000_001, 2, "the number of variables", 100_000_001, 100_000_000),
        (usize::MAX, usize::MAX, "the number of variables", usize::MAX, 100_000_000),
        (3, 1_001, "the number of objectives", 1_001, 1_000),
        (400_001, 1_000, "the size m·n of the Jacobian", 400_001_000, 400_000_000),
    ];
    for (n, m, what, size, limit) in cases {
        let (problem, expected) = (of_size(n, m), Error::TooLarge { what, size, limit });
        assert_eq!(Solver::default().solve(&problem, &START), Err(expected.clone()));
        assert_eq!(Solver::default().solve_many(&problem, &[vec![]]), [Err(expected.clone())]);
        assert_eq!(problem.values(&START), Err(expected.clone()));
        assert_eq!(problem.jacobian(&START), Err(expected.clone()));
        let front = Solver::default().front(&problem, &START, 10);
        assert!(matches!(front, Err(Error::TooLarge { .. })), "{front:?}");
        assert!(
            expected.to_string().ends_with(&format!("{size}, which is past the limit of {limit}"))
        );
    }
    assert_eq!(of_size(3, 1_000).values(&START), Ok(vec![0.0; 1_000]));
}

#[test]
fn fronts_and_starts_past_the_stated_limits() {
    let cases = [
        (3, 2, 1_000_001, 1_000_001, 1_000_000),
        (3, 3, 10_001, 10_001, 10_000),
        (201, 2, 1_000_000, 201_000_000, 200_000_000),
    ];
    for (n, m, points, expected_size, expected_limit) in cases {
        let error = Solver::default().front(&of_size(n, m), &vec![0.0; n], points).unwrap_err();
        let Error::TooLarge { size, limit, .. } = error else { panic!("{error:?}") };
        assert_eq!((size, limit), (expected_size, expected_limit));
    }
    let error = random_starts(&[0.0; 3], &[1.0; 3], usize::MAX, 1).unwrap_err();
    assert_error!(error, Error::TooLarge { limit: 400_000_000, .. }, "starts");
    let error = Solver::default().front_within(&sound(), &START, 1e-11).unwrap_err();
    assert_error!(error, Error::InvalidParameter { .. }, "1e-11", "at least 1e-10");
}

#[test]
fn a_sense_or_a_limit_for_no_objective() {
    for problem in [sound().maximize(2), sound().limit(2, 1.0)] {
        let error = refusal(&problem, &START);
        assert_eq!(error, Error::IndexOutOfRange { what: "objective", index: 2, len: 2 });
    }
}

#[test]
fn a_limit_that_is_not_a_number() {
    let error = refusal(&sound().limit(1, f64::NAN), &START);
    assert!(error.to_string().contains("limit") && error.to_string().contains("NaN"), "{error}");
}

#[test]
fn the_papers_methods_refuse_what_they_cannot_hold() {
    let constrained = sound().inequalities(constraints!(|x| [x[0] * x[1] - 1.0]));
    for problem in [constrained, sound().limit(0, 10.0)] {
        for method in &METHODS[..2] {
            let error = refusal_by(&Solver::new(*method), &problem, &START);
            assert_error!(error, Error::Unsupported { .. }, "default method");
        }
    }
}
