//! The parts' rules, at states that a whole run seldom reaches.

use super::face::is_feasible;
use super::pace::{Gait, Pace};
use super::progress::Progress;
use super::site::Site;
use super::start::Start;
use crate::penalty::{Ball, HalfSpace, TotalVariation};
use crate::problem::Problem;

pub(super) fn site_at<'p>(problem: &'p Problem<'p>, x: &[f64]) -> Site<'p> {
    let mut site = Site::new(problem.evaluator().unwrap(), true).unwrap();
    Start::cold(x).place(&mut site, true, false).unwrap();
    Start::cold(x).choose_weights(&mut site);
    site.renew_metric(None).unwrap();
    site.measure_in_metric();
    site
}

fn coordinates() -> Problem<'static> {
    Problem::from_fn(2, 2, |x, f| f.copy_from_slice(x))
}

#[test]
fn an_equation_is_broken_on_either_side_and_an_inequality_on_one() {
    let problem =
        coordinates().equations_fn(1, |x, c| c[0] = x[0]).inequalities_fn(1, |x, c| c[0] = x[1]);
    for (x, holds) in
        [([0.0, -1.0], true), ([0.0, 1.0], false), ([-1.0, -1.0], false), ([1.0, 0.0], false)]
    {
        assert_eq!(is_feasible(&site_at(&problem, &x)), holds, "{x:?}");
    }
}

#[test]
fn a_point_that_an_inner_iteration_leaves_outside_a_set_has_no_value() {
    let problem = coordinates()
        .penalize(0, TotalVariation::new(1.0))
        .subject_to(Ball::new(1.0))
        .subject_to(HalfSpace::new(vec![1.0, 2.0], 1.0));
    let mut site = site_at(&problem, &[0.1, 0.1]);
    for (z, value) in [([0.1, 0.2], 0.0), ([-2.0, 0.0], f64::INFINITY)] {
        let mut values = [0.0; 2];
        site.oracle.mark_strays(&z, &mut values);
        assert_eq!(values, [value; 2]);
    }
}

#[test]
fn face_steps_come_back_after_a_stretch_of_the_papers_if_there_are_any() {
    let problem = coordinates().subject_to(Ball::new(1.0));
    let site = site_at(&problem, &[0.1, 0.1]);
    for (work, gait) in [(Some(1.0), Gait::Face), (None, Gait::Momentum)] {
        let mut pace = Pace::new(&site, work);
        assert_eq!((pace.gait, pace.has_face()), (Gait::Momentum, work.is_some()));
        (0..10).for_each(|_| pace.note_step(&site, 1.0, false));
        assert_eq!(pace.gait, gait);
    }
}

#[test]
fn a_run_has_fled_only_if_x_has_grown_with_the_metric() {
    let problem = Problem::from_fn(1, 1, |x, f| f[0] = -x[0]);
    for (x, has_fled) in [(1e4, false), (1e12, true)] {
        let mut site = site_at(&problem, &[1e3]);
        let progress = Progress::new(&site);
        site.point.x[0] = x;
        site.survey(false).unwrap();
        site.here.center_norm = 1e20;
        assert_eq!(progress.has_fled(&mut site), Ok(has_fled));
    }
}
