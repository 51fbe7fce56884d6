//! Ready-made plots of results.

use super::Front;
use crate::plot::Plot;
use crate::solver::History;

impl Front {
    /// The front, on axes that carry the objectives' names: a curve for two objectives, a 3-D view
    /// for three, and parallel coordinates for more. If you add series, the front lies on top of
    /// them, and has the legend entry "front".
    ///
    /// ```no_run
    /// # let problem = paretoprox::catalog::find("JOS1").unwrap().problem();
    /// # let front = paretoprox::Solver::default().front(&problem, &[3.0; 50], 30)?;
    /// front.plot().title("JOS1").save("front.svg")?;
    /// # Ok::<(), paretoprox::Error>(())
    /// ```
    pub fn plot(&self) -> Plot {
        let (plot, values) = (Plot::new(&self.names), self.values());
        // Chords are true to a convex front only: elsewhere they might bridge a break.
        let has_chords = self.error_bound.is_some() && self.names.len() == 2;
        let plot = if has_chords { plot.line("front", &values) } else { plot };
        plot.points("front", &values).about("front")
    }
}

impl History {
    /// The run's convergence: its criticality at each iteration, on a logarithmic axis.
    pub fn plot(&self) -> Plot {
        let steps = self.criticality.iter().enumerate();
        let points: Vec<[f64; 2]> =
            steps.map(|(k, &criticality)| [k as f64, criticality]).collect();
        Plot::new(["iteration", "criticality"]).log_axis(1).line("", &points)
    }
}
