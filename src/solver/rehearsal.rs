//! Sizing the buffers of the derivatives that a run may need only late, so that the steps of a
//! small problem allocate nothing.

use faer::Mat;

use super::lagrangian::Lagrangian;
use super::rounding::SlopeNoise;
use super::site::Site;
use crate::error::Result;
use crate::program::{Hessian, SMALL};

/// The run must have begun. Nothing of this counts as an evaluation.
pub(super) fn rehearse(site: &mut Site) -> Result<()> {
    let (n, counts) = (site.point.x.len(), site.oracle.counts);
    if n > SMALL || site.oracle.evaluator.problem.is_by_hand {
        return Ok(());
    }
    site.spare.move_to(&site.point.x)?;
    site.oracle.linearize(&mut site.spare, None)?;
    site.oracle.counts = counts;
    // The paper's methods have no metric, and need no second derivatives.
    if site.metric.diagonal.is_empty() {
        return Ok(());
    }
    let (weights, mut noise) = (vec![1.0; site.weights.all.len()], SlopeNoise::default());
    let mut hessian = Lagrangian::new(site, &weights, &[], &mut noise);
    hessian.add_product(&vec![1.0; n], &mut vec![0.0; n])?;
    hessian.add_block(&Vec::from_iter(0..n), Mat::zeros(n, n).as_mut())
}
