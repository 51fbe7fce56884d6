//! What the rows of a model stand for, so that their multipliers can be the problem's.

use crate::autodiff::Shares;
use crate::error::Result;
use crate::kernels::dot;
use crate::memory::{push, zeros};
use crate::solver::kinks::{Flows, Kinks};
use crate::solver::weights::Weights;

#[derive(Clone, Copy)]
pub(super) enum Meaning {
    /// A constraint, by its number among the functions.
    Function(usize),
    Linear(usize),
    /// That a kink is no less than this piece.
    Piece(usize),
    /// How far the second of a kink's two pieces is above the first, and each objective's slope in the kink.
    Hinge([usize; 2], [f64; 2]),
    /// Nothing that needs a multiplier. The test finds those of bounds and penalties for itself.
    Nothing,
}

/// Gives the `weights`, which have the objectives', the `multipliers` of rows with these meanings.
pub(super) fn translate(
    meanings: &[Meaning],
    multipliers: &[f64],
    kinks: &Kinks,
    weights: &mut Weights,
) -> Result<()> {
    weights.forget_multipliers();
    let mut of_pieces = zeros(kinks.pieces.len())?;
    for (meaning, &multiplier) in meanings.iter().zip(multipliers) {
        match *meaning {
            Meaning::Function(k) => weights.all[k] = multiplier,
            Meaning::Linear(k) => weights.rows[k] = multiplier,
            Meaning::Piece(at) => of_pieces[at] = multiplier,
            Meaning::Hinge([below, above], costs) => {
                (of_pieces[below], of_pieces[above]) =
                    (dot(&weights.goal, &costs) - multiplier, multiplier)
            }
            Meaning::Nothing => {}
        }
    }
    let mut binding = Vec::new();
    for (&piece, &multiplier) in kinks.pieces.iter().zip(&of_pieces).filter(|pair| *pair.1 > 0.0) {
        push(&mut binding, (piece, multiplier))?;
    }
    Flows::default().find_shares(kinks, &weights.all, &binding, &mut weights.shares)
}

/// Turns the shares of each hinge whose constant side is the other one `now` than in the `model`, as those
/// of `mean_of_largest` may be. Returns whether there are any.
pub(super) fn follow_sides(model: &Kinks, now: &Kinks, shares: &mut [Shares]) -> bool {
    let is_constant =
        |kinks: &Kinks, k: usize| kinks.form.switches[k].sides.map(|side| side.source.is_none());
    let mut has_turned = false;
    for (k, own) in shares.iter_mut().enumerate() {
        if let Some(own) = own.as_mut().filter(|_| is_constant(model, k) != is_constant(now, k)) {
            own.reverse();
            has_turned = true;
        }
    }
    has_turned
}
