//! Constraints with a sparse Jacobian by hand.

use paretoprox::{Error, Problem, Solver, Status};

use crate::assert_near;

#[test]
fn many_discs_and_a_dense_equation() {
    // Each pair is in the unit disc. The last variable is the sum of the others, and is minimised.
    let (discs, n) = (50, 101);
    let problem = Problem::from_fn(n, 1, |x, f| f[0] = x.at(n - 1))
        .inequalities_by_hand(
            discs,
            (0..n - 1).map(|j| (j / 2, j)),
            |x, c| {
                c.iter_mut()
                    .zip(x.chunks(2))
                    .for_each(|(c, v)| *c = v[0] * v[0] + v[1] * v[1] - 1.0)
            },
            |x, entries| entries.iter_mut().zip(x).for_each(|(entry, v)| *entry = 2.0 * v),
        )
        .equations_by_hand(
            1,
            (0..n).map(|j| (0, j)),
            |x, c| c[0] = x[..n - 1].iter().sum::<f64>() - x[n - 1],
            |_, entries| {
                entries.fill(1.0);
                entries[n - 1] = -1.0;
            },
        );
    let start = Vec::from_iter((0..n).map(|j| (j as f64).sin()));
    paretoprox::testing::check_jacobian(&problem, &start).unwrap();
    let solution = Solver::default().solve(&problem, &start).unwrap();
    assert_eq!(solution.status, Status::Converged);
    assert_near("the pairs", &solution.x[..n - 1], &vec![-f64::sqrt(0.5); n - 1], 1e-7);
    assert_near(
        "the multipliers",
        &solution.multipliers[..discs],
        &vec![f64::sqrt(0.5); discs],
        1e-6,
    );
}

#[test]
fn a_pattern_out_of_range_is_an_error_that_names_the_constraints() {
    for place in [(1, 0), (0, 2)] {
        let problem = Problem::from_fn(2, 1, |x, f| f[0] = x[0]).equations_by_hand(
            1,
            [place],
            |_, _| {},
            |_, _| {},
        );
        let Err(Error::InConstraints { cause, .. }) = Solver::default().solve(&problem, &[0.0; 2])
        else {
            panic!("{place:?} was taken");
        };
        assert!(matches!(*cause, Error::IndexOutOfRange { .. }), "{cause}");
    }
}

#[test]
fn a_constraint_may_have_no_entries() {
    let problem = Problem::from_fn(1, 1, |x, f| f[0] = (x[0] - 1.0).powi(2)).inequalities_by_hand(
        1,
        [],
        |_, c| c[0] = -1.0,
        |_, _| {},
    );
    let solution = Solver::default().solve(&problem, &[0.0]).unwrap();
    assert_eq!(solution.status, Status::Converged);
    assert_near("the point", &solution.x, &[1.0], 1e-8);
}
