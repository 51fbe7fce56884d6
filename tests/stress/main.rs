//! Many seeded problems, each judged by an optimality condition and not by the solver.
//!
//! `cargo test --release --test stress -- --ignored --nocapture` runs the long tests. To run some
//! of the random problems, add the filter `hundred`, and set `SEEDS=17` or `SEEDS=0..5000`.

mod case;
mod checker;
#[path = "../common/mod.rs"]
mod common;
mod conditioning;
mod constraint;
mod dense;
mod draw;
mod nonsmooth;
mod oracle;
mod part;
mod shortest;
mod survey;
mod units;
