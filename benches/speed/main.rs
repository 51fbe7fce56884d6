//! Every comparison of speed, each as a ratio from one run: `cargo bench --bench speed`.
//!
//! Names after `--` choose sections, as in `cargo bench --bench speed -- zfista jacobian`.
//! All work is on one thread unless a table says otherwise.

mod clean_build;
mod designs;
mod fronts;
mod jacobian;
#[path = "../../examples/portfolio/market.rs"]
mod market;
mod methods;
mod modelling;
#[path = "../../tests/published/models.rs"]
mod models;
mod paper_peers;
mod plain;
#[path = "../../tests/common/plain.rs"]
mod plain_models;
mod portfolio;
mod python;
mod recipes;
mod scaling;
mod shortfall;
mod specialists;
mod stencils;
mod timing;

type Outcome<T = ()> = Result<T, Box<dyn std::error::Error + Send + Sync>>;
type Section = (&'static str, fn() -> Outcome);

const SECTIONS: &[Section] = &[
    ("control", modelling::controls),
    ("kinks", modelling::kinks),
    ("frontier", specialists::frontiers),
    ("lasso", specialists::lassos),
    ("stiff", specialists::stiff_points),
    ("hypervolume", specialists::hypervolumes),
    ("nondominated", specialists::filters),
    ("slsqp", designs::beside_slsqp),
    ("nsga2-designs", designs::beside_nsga2),
    ("zfista", paper_peers::beside_zfista),
    ("nsga2", paper_peers::beside_nsga2),
    ("clarabel", portfolio::beside_clarabel),
    ("shortfall", shortfall::beside_clarabel),
    ("jacobian", jacobian::beside_hand_written),
    ("plain", plain::in_evaluations),
    ("models", plain::whole_solves),
    ("fronts", fronts::costs),
    ("variables", scaling::in_variables),
    ("objectives", scaling::in_objectives),
    ("threads", scaling::in_threads),
    ("methods", methods::compare),
    ("build", clean_build::time),
];

fn main() -> Outcome {
    let chosen: Vec<String> = std::env::args().skip(1).filter(|a| !a.starts_with('-')).collect();
    let names: Vec<&str> = SECTIONS.iter().map(|&(name, _)| name).collect();
    if let Some(unknown) = chosen.iter().find(|name| !names.contains(&name.as_str())) {
        return Err(format!("no section is named {unknown}: choose from {names:?}").into());
    }
    let one_thread = rayon::ThreadPoolBuilder::new().num_threads(1).build()?;
    for &(name, section) in SECTIONS {
        if chosen.is_empty() || chosen.iter().any(|chosen| chosen == name) {
            println!("\n## {name}\n");
            one_thread.install(section)?;
        }
    }
    Ok(())
}

fn entry(name: &str, n: usize) -> Outcome<paretoprox::catalog::Entry> {
    Ok(paretoprox::catalog::find(name).ok_or("not in the catalogue")?.with_variables(n)?)
}
