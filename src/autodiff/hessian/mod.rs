//! Second derivatives at one point, in the parts that the chain rule gives.
//!
//! An output is φ(u), where the inputs u are reductions and variables. So its Hessian is
//! Σ_k ∂φ/∂u_k · ∇²u_k, the reductions' own, plus Σ_kl ∂²φ/∂u_k∂u_l · ∇u_k ∇u_lᵀ, the outer term.

mod diagonals;
mod expand;
mod gram;
mod matrices;
mod operations;
mod outer;
mod pairs;
mod record;
mod room;

pub(super) use expand::expand;
pub(super) use operations::Hessian;
pub(super) use pairs::{Eval, Replayer};
pub(super) use record::Record;
