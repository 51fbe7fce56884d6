//! The applications' results, against optimality conditions with gradients worked out by hand.

#[path = "../examples/fair_classifier/model.rs"]
mod classifier;
#[path = "../examples/deblur/model.rs"]
mod deblur;

use approx::assert_abs_diff_eq;
use classifier::{FEATURES, Group, SPARSITY, Survey};
use deblur::{PIXELS, Photograph, REACH, WIDTH};
use paretoprox::{Solution, Solver, Status};

/// Half of the example's, which is still far too many pixels for a dense factor.
const SIDE: usize = 128;

/// The gradient of the weighted losses must cancel a subgradient of the ℓ1 penalty.
fn assert_is_sparse_fit(survey: &Survey, Solution { x, weights, .. }: &Solution) {
    let mut gradient = vec![0.0; x.len()];
    for (Group { features, labels }, weight) in survey.0.iter().zip(weights) {
        for (person, label) in features.row_iter().zip(labels) {
            let score: f64 = person.iter().zip(x).map(|(a, x)| a * x).sum();
            let slope = -weight * label / (1.0 + (label * score).exp()) / labels.len() as f64;
            gradient.iter_mut().zip(person.iter()).for_each(|(sum, a)| *sum += slope * a);
        }
    }
    for (j, (&x, slope)) in x.iter().zip(gradient).enumerate() {
        let penalty = if j < FEATURES.len() { SPARSITY } else { 0.0 };
        let subgradient =
            if x == 0.0 { (-slope).clamp(-penalty, penalty) } else { penalty * x.signum() };
        assert_abs_diff_eq!(slope + subgradient, 0.0, epsilon = 1e-7);
    }
}

#[test]
fn every_classifier_on_the_front_is_optimal() {
    let survey = Survey::load().unwrap();
    assert_eq!(survey.0.each_ref().map(|group| group.labels.len()), [65, 879]);
    let front = Solver::default().front(&survey.problem(), &[0.0; 8], 60).unwrap();
    assert_eq!(front.solutions().len(), 60);
    front.solutions().iter().for_each(|solution| assert_is_sparse_fit(&survey, solution));
    assert!(front.solutions().iter().any(|solution| solution.x.contains(&0.0)));
    assert_abs_diff_eq!(front.solutions()[0].weights[0], 1.0, epsilon = 1e-6);
    assert_abs_diff_eq!(front.solutions()[59].weights[1], 1.0, epsilon = 1e-6);
}

/// A Pareto optimal point with equal losses minimises the larger one.
#[test]
fn the_fairest_classifier_is_optimal_with_equal_losses() {
    let survey = Survey::load().unwrap();
    let fairest =
        Solver::default().solve_towards(&survey.problem(), &[0.0; 8], &[0.0; 2], &[1.0; 2]);
    let fairest = fairest.unwrap();
    assert_is_sparse_fit(&survey, &fairest);
    assert_abs_diff_eq!(fairest.values[0], fairest.values[1], epsilon = 1e-8);
}

/// The blur as two passes of a one-dimensional filter, with no matrix. It is its own transpose.
fn blur(image: &[f64]) -> Vec<f64> {
    let reach = REACH as isize;
    let tap = |k: isize| (-((k * k) as f64) / (2.0 * WIDTH * WIDTH)).exp();
    let total: f64 = (-reach..=reach).map(tap).sum();
    let filter_and_transpose = |image: &[f64]| -> Vec<f64> {
        let pixel = |p: usize| {
            let row = &image[p % SIDE * SIDE..][..SIDE];
            let term = |k| Some(tap(k) * row.get((p / SIDE).checked_add_signed(k)?)?);
            (-reach..=reach).filter_map(term).sum::<f64>() / total
        };
        (0..PIXELS).map(pixel).collect()
    };
    filter_and_transpose(&filter_and_transpose(image))
}

/// λ₀Aᵀ(Ax − b) + λ₁ is zero on the lit pixels, and not negative on the dark ones.
#[test]
fn every_restored_image_is_optimal() {
    let photograph = Photograph::generate().unwrap();
    let front = deblur::solver().front(&photograph.problem(), &vec![0.0; PIXELS], 6).unwrap();
    assert_eq!(front.solutions().len(), 6);
    let steepest = blur(&photograph.observed).into_iter().fold(0.0, f64::max);
    for Solution { x, weights, status, .. } in front.solutions() {
        assert_eq!(*status, Status::Converged);
        let misfit: Vec<f64> =
            blur(x).iter().zip(&photograph.observed).map(|(v, b)| v - b).collect();
        for (&x, slope) in x.iter().zip(blur(&misfit)) {
            let slope = weights[0] * slope + weights[1];
            let violation = if x > 0.0 { slope.abs() } else { -slope };
            assert!(x >= 0.0 && violation <= 1e-4 * steepest, "{violation:e} at {weights:?}");
        }
    }
    let error = |image: &[f64]| -> f64 {
        image.iter().zip(&photograph.truth).map(|(v, truth)| (v - truth).powi(2)).sum()
    };
    let best = front.solutions().iter().map(|s| error(&s.x)).fold(f64::INFINITY, f64::min);
    assert!(best < error(&photograph.observed) / 4.0, "{best}");
}
