//! Sizing the buffers of the derivatives that a run may need only late, so that the steps of a
//! small problem allocate nothing.

use faer::Mat;

use super::iterate::{Iterate, SMALL};
use crate::error::Result;

/// The run must have begun. Nothing of this counts as an evaluation.
pub(super) fn rehearse(iterate: &mut Iterate) -> Result<()> {
    let (n, counts) = (iterate.point.x.len(), iterate.oracle.counts);
    if n > SMALL || iterate.oracle.evaluator.problem.is_by_hand {
        return Ok(());
    }
    iterate.spare.move_to(&iterate.point.x)?;
    iterate.oracle.linearize(&mut iterate.spare, None)?;
    iterate.oracle.counts = counts;
    // The paper's methods have no metric, and need no second derivatives.
    if iterate.metric.diagonal.is_empty() {
        return Ok(());
    }
    let weights = vec![1.0; iterate.weights.all.len()];
    iterate.with_hessians(|hessians, at| {
        hessians.add_product(at, &weights, &vec![1.0; n], &mut vec![0.0; n])?;
        hessians.add_sparse(at, &weights, &mut |_, _, _| {})?;
        hessians.add_block(at, &weights, &Vec::from_iter(0..n), Mat::zeros(n, n).as_mut())
    })
}
