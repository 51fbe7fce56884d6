//! Linear systems, roots and foreign functions inside a problem.

use std::cell::Cell;

use paretoprox::math::{Lu, foreign, root};
use paretoprox::penalty::Bounds;
use paretoprox::{Error, Number, Problem, Scalar, Solver, Status, Term};

use crate::{assert_near, linearize, problem};

/// How far each node moves in a row of springs that hangs from a wall, under a load of 1 at its end.
fn displacements<S: Scalar>(stiffnesses: &[S]) -> Vec<S> {
    let n = stiffnesses.len();
    let element =
        |(i, &k): (usize, &S)| [(i, i, k), (i + 1, i + 1, k), (i, i + 1, -k), (i + 1, i, -k)];
    let entries = stiffnesses[1..].iter().enumerate().flat_map(element);
    let loads = Vec::from_iter((1..=n).map(|i| S::from(f64::from(i == n))));
    Lu::sparse(n, entries.chain([(0, 0, stiffnesses[0])])).solve(&loads).unwrap()
}

#[test]
fn a_large_sparse_system_has_the_gradient_of_springs_in_a_row() {
    let n = 20_000;
    let problem = problem!(n, |k| [displacements(k)[k.len() - 1]]);
    let k = Vec::from_iter((0..n).map(|j| 2.0 + (j as f64).sin()));
    let (value, gradient) = linearize(&problem, &k).remove(0);
    // The condition number is about n², which leaves seven digits.
    assert_near("the end", &[value], &[k.iter().map(|k| 1.0 / k).sum()], 1e-7);
    assert_near("its gradient", &gradient, &Vec::from_iter(k.iter().map(|k| -1.0 / (k * k))), 1e-7);
}

#[test]
fn springs_are_sized_with_the_system_solved_inside() {
    // The least Σ c_j k_j with Σ 1/k_j ≤ 1 has k_j = Σ √c_i / √c_j.
    let costs = [1.0, 4.0, 9.0, 16.0];
    let problem = Problem::from_fn(4, 1, |k, f| f[0] = k.dot(&costs))
        .inequalities_fn(1, |k, c| c[0] = displacements(k)[3] - 1.0)
        .subject_to(Bounds::new(0.0, 100.0));
    let solution = Solver::default().solve(&problem, &[20.0; 4]).unwrap();
    assert_eq!(solution.status, Status::Converged);
    assert_near("the stiffnesses", &solution.x, &costs.map(|c: f64| 10.0 / c.sqrt()), 1e-7);
}

fn both_ways(matrix: [[f64; 2]; 2], b: [f64; 2]) -> [Vec<f64>; 2] {
    let entries = (0..4).map(|at| (at / 2, at % 2, matrix[at / 2][at % 2]));
    let sparse = Lu::sparse(2, entries.filter(|entry| entry.2 != 0.0));
    [Lu::dense(2, |i, j| matrix[i][j]), sparse].map(|lu| lu.solve(&b).unwrap())
}

#[test]
fn a_rows_unit_does_not_choose_the_pivot() {
    for solution in both_ways([[2.0, 2e20], [1.0, 1.0]], [2e20, 2.0]) {
        assert_near("the solution", &solution, &[1.0, 1.0], 1e-15);
    }
}

#[test]
fn a_system_that_is_singular_or_not_finite_gives_nan() {
    let rows = [[2.0, 4.0], [0.0, 0.0], [f64::NAN, 1.0], [1.0, f64::INFINITY]];
    let matrices = rows.map(|row| [[1.0, 2.0], row]).into_iter().chain([[[1.0, 0.0], [1.0, 0.0]]]);
    for solution in matrices.flat_map(|matrix| both_ways(matrix, [1.0, 1.0])) {
        assert!(solution.iter().all(|v| v.is_nan()), "{solution:?}");
    }
}

#[test]
fn a_system_of_the_wrong_size_is_an_error() {
    let outside = Lu::sparse(2, [(0, 2, 1.0)]).solve(&[1.0; 2]);
    assert!(matches!(outside, Err(Error::IndexOutOfRange { index: 2, len: 2, .. })));
    let short = Lu::dense(2, |i, j| f64::from(i == j)).solve(&[1.0]);
    assert!(matches!(short, Err(Error::WrongLength { expected: 2, found: 1, .. })));
    assert!(matches!(Lu::dense(usize::MAX, |_, _| 1.0).solve(&[]), Err(Error::OutOfMemory { .. })));
    assert!(matches!(
        Lu::sparse(usize::MAX, [(0, 0, 1.0)]).solve(&[]),
        Err(Error::WrongLength { .. })
    ));
    assert_eq!(Lu::dense(0, |_, _| 1.0).solve(&[]), Ok(vec![]));
    assert_eq!(Lu::<f64>::sparse(0, []).solve(&[]), Ok(vec![]));
}

#[test]
fn hard_roots_are_found_to_rounding_in_few_calls() {
    type Equation = fn(Term) -> Term;
    let cases: [(Equation, [f64; 2], f64, usize); 7] = [
        (|t| t * t - 2.0, [0.0, 2.0], 2f64.sqrt(), 12),
        (|t| t.ln() + 30.0, [0.0, 1.0], f64::exp(-30.0), 60),
        (|t| (t - 1.0).atan(), [-1e3, 1e6], 1.0, 60),
        (|t| (t - 0.3).cbrt(), [-1.0, 1.0], 0.3, 150),
        (|t| (t - 0.3).powi(3), [-1.0, 1.0], 0.3, 150),
        (|t| t - 1e-200, [-f64::MAX, f64::MAX], 1e-200, 12),
        (|t| 1.0 - t, [1.0, 5.0], 1.0, 3),
    ];
    for (equation, bracket, expected, most) in cases {
        let calls = Cell::new(0);
        let found: f64 = root(bracket, [], |t, []| {
            calls.set(calls.get() + 1);
            equation(t)
        });
        approx::assert_relative_eq!(found, expected, epsilon = 0.0, max_relative = 1e-14);
        assert!(calls.get() <= most, "{} calls for {expected}", calls.get());
    }
}

#[test]
fn a_bracket_with_no_root_gives_nan() {
    let found: [f64; 5] = [
        root([0.0, 1.0], [], |t, []| t + 1.0),
        root([0.0, 1.0], [], |t, []| 1.0 / (t - 0.3)),
        root([-1.0, 2.0], [], |t, []| t * (t * t - 0.5).sqrt()),
        root([0.0, f64::INFINITY], [], |t, []| t - 1.0),
        root([0.0, 1.0], [f64::NAN], |t, [p]| t - p),
    ];
    assert!(found.iter().all(|t| t.is_nan()), "{found:?}");
    let captured = problem!(1, |x| [x.sum(|_, v| root([0.0, 1.0], [], |t, []| t - v))]);
    assert!(captured.jacobian(&[0.5]).is_err());
}

#[test]
fn the_solver_moves_a_root_and_backs_off_where_there_is_none() {
    // t³ + t = x has the root 2 at x = 10, and none in the bracket from 11.4 on.
    let problem = Problem::from_fn(1, 1, |x, f| {
        f[0] = (root([0.0, 2.1], [x[0]], |t, [x]| t.powi(3) + t - x) - 2.0).powi(2);
    });
    let solution = Solver::default().solve(&problem, &[1.0]).unwrap();
    assert_eq!(solution.status, Status::Converged);
    assert_near("the point", &solution.x, &[10.0], 1e-7);
}

#[test]
fn a_foreign_function_converges_with_no_second_derivatives() {
    let growth = |v: Number| foreign([v], |[v]| v.exp(), |[v]| [v.exp()], |_| [[0.0]]);
    let problem = Problem::from_fn(1, 1, |x, f| f[0] = growth(x[0]) - 2.0 * x[0]);
    let solution = Solver::default().solve(&problem, &[3.0]).unwrap();
    assert_eq!(solution.status, Status::Converged);
    assert_near("the point", &solution.x, &[2f64.ln()], 1e-7);
}
