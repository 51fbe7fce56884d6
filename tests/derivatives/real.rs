//! Code that is generic over other crates' traits, inside a problem.

use euclid::default::Vector3D;
use num_complex::Complex;
use num_traits::{Float, FloatConst};
use paretoprox::math::{erf, normal_cdf};
use paretoprox::num_dual::{Dual64, DualNum};
use paretoprox::{Problem, Real, Solver, Status};

use crate::{assert_near, gradient_by_differences, linearize, problem};

/// Every method of `Float` that gives a number, each with a weight of its own.
fn every_float_method<T: Float + FloatConst>(a: T, b: T) -> T {
    let (sin, cos) = a.sin_cos();
    let mut terms =
        vec![sin, cos, a.powi(3), a.mul_add(b, a), b.clamp(-a, a), a % (b - a), b.acosh()];
    terms.extend([T::PI() * a, T::epsilon().ln() * b, b.abs_sub(a), a.abs_sub(b), (-a).abs()]);
    let unary = [
        T::floor,
        T::ceil,
        T::round,
        T::trunc,
        T::fract,
        T::signum,
        T::recip,
        T::sqrt,
        T::cbrt,
        T::exp,
        T::exp2,
        T::exp_m1,
        T::ln,
        T::ln_1p,
        T::log2,
        T::log10,
        T::to_degrees,
        T::to_radians,
        T::sin,
        T::cos,
        T::tan,
        T::asin,
        T::acos,
        T::atan,
        T::sinh,
        T::cosh,
        T::tanh,
        T::asinh,
        T::atanh,
    ];
    terms.extend(unary.map(|method| method(a)));
    terms.extend(
        [T::powf, T::log, T::max, T::min, T::hypot, T::atan2, T::copysign]
            .map(|method| method(a, b)),
    );
    (1..).zip(terms).fold(T::zero(), |sum, (k, term)| sum + term / T::from(k).unwrap())
}

/// Published code: the length of a reflected ray, and a complex power.
fn published<T: Float>(a: T, b: T) -> T {
    let mirror = Vector3D::new(a, b, T::one()).normalize();
    let ray = Vector3D::new(b, a * b, a).reflect(mirror).cross(mirror);
    ray.length() + Complex::new(a, b).powc(Complex::new(b, -a)).tanh().norm()
}

#[test]
fn code_over_float_has_its_values_and_slopes_in_every_face() {
    macro_rules! check {
        ($function:ident) => {
            let x = [0.6, 1.7];
            let expected = gradient_by_differences(|x| $function(x[0], x[1]), &x);
            for problem in [
                Problem::from_fn(2, 1, |x, f| f[0] = $function(Real(x[0]), Real(x[1])).0),
                problem!(2, |x| [$function(Real(x[0]), Real(x[1])).0]),
                problem!(2, |x| [x.sum_windows(|_, [a, b]| $function(Real(a), Real(b)).0)]),
            ] {
                let (value, gradient) = linearize(&problem, &x).remove(0);
                assert_near(stringify!($function), &[value], &[$function(x[0], x[1])], 1e-14);
                assert_near(stringify!($function), &gradient, &expected, 1e-9);
            }
        };
    }
    check!(every_float_method);
    check!(published);
}

#[test]
fn published_code_converges_in_a_closure_and_in_eval() {
    /// The sum of the distances to the corners of a regular tetrahedron, whose centre is (1, 1, 1).
    fn distances<T: Float>(x: [T; 3]) -> T {
        let corners = [[0, 0, 0], [2, 2, 0], [2, 0, 2], [0, 2, 2]];
        let corners = corners.map(|corner| Vector3D::from(corner.map(|v| T::from(v).unwrap())));
        corners
            .into_iter()
            .fold(T::zero(), |sum, corner| sum + (Vector3D::from(x) - corner).length())
    }
    for problem in [
        Problem::from_fn(3, 1, |x, f| f[0] = distances([x[0], x[1], x[2]].map(Real)).0),
        problem!(3, |x| [distances([x[0], x[1], x[2]].map(Real)).0]),
    ] {
        let solution = Solver::default().solve(&problem, &[3.0, -1.0, 0.5]).unwrap();
        assert_eq!(solution.status, Status::Converged);
        assert_near("Fermat's point", &solution.x, &[1.0; 3], 1e-7);
    }
}

#[test]
fn code_over_dual_num_agrees_with_num_duals_own_numbers() {
    fn model<D: DualNum<Primitive = f64> + Copy>(v: D) -> D {
        let waves = v.sph_j0() + v.sph_j1() * 2.0 + v.sph_j2() * 3.0 + v.sin_cos().1;
        waves + v.powd(v) + v.powf(1.5).log(3.0) + v.atan2(D::from(2.0)) + v.inv() + (-v).abs()
    }
    let problem = problem!(1, |x| [model(Real(x[0])).0]);
    for x in [0.4, 0.99, 1.0, 7.0] {
        let ((value, gradient), expected) =
            (linearize(&problem, &[x]).remove(0), model(Dual64::new(x, 1.0)));
        assert_near("the model", &[value, gradient[0]], &[expected.re, expected.eps], 1e-13);
    }
    let at_zero =
        linearize(&problem!(1, |x| [Real(x[0]).sph_j0().0, Real(x[0]).sph_j1().0]), &[0.0]);
    assert_eq!(at_zero, [(1.0, vec![0.0]), (0.0, vec![1.0 / 3.0])]);
}

#[test]
fn the_normal_distribution_has_its_tabled_values_and_its_slopes() {
    let tabled = [(0.0, 0.5), (1.0, 0.841_344_746_068_542_9), (-10.0, 7.619_853_024_160_526e-24)];
    for (x, expected) in tabled {
        approx::assert_relative_eq!(normal_cdf(x), expected, epsilon = 0.0, max_relative = 1e-13);
    }
    let problem = problem!(2, |x| [erf(x[0]) + normal_cdf(x[1])]);
    let expected = gradient_by_differences(|x| erf(x[0]) + normal_cdf(x[1]), &[0.7, -1.2]);
    assert_near("the slopes", &linearize(&problem, &[0.7, -1.2])[0].1, &expected, 1e-11);
    assert_eq!(linearize(&problem, &[1e300, -1e300]), [(1.0, vec![0.0; 2])]);
}
