//! Second derivatives from differences of a sparse Jacobian that the user computes.

mod hessians;
mod layout;

use hessians::RowHessians;
pub(super) use layout::Layout;

/// What is kept of such a Jacobian.
#[derive(Default)]
pub(super) struct PatternMemory {
    /// The entries as the user gave them last, and in the layout's order.
    pub(super) given: Vec<f64>,
    pub(super) entries: Vec<f64>,
    pub(super) hessians: RowHessians,
    /// The long rows at the point of expansion, and their weights.
    pub(super) dense: Vec<f64>,
    pub(super) dense_weights: Vec<f64>,
}
