//! Second derivatives at one point, in the parts that the chain rule gives.
//!
//! The Hessian of an output is Σ_k ∂f/∂u_k · ∇²u_k over the reductions u_k, plus the outer term:
//! over the operations φ(a, b) of the user's code, Σ ∂f/∂φ · [∇a ∇b] ∇²φ [∇a ∇b]ᵀ.

mod assembly;
mod block;
mod diagonal;
mod gram;
mod matrices;
mod operations;
mod outer;
mod record;
mod room;
mod surveys;
mod tangents;

pub(super) use operations::{Hessian, Replayer};
pub(super) use record::Record;
