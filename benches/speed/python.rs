//! Calls into Python, where the peers live.
//!
//! They are installed from PyPI into a virtual environment under `target`, unless
//! `PARETOPROX_PYTHON` names an interpreter that has them.

use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use serde::de::DeserializeOwned;
use serde_json::Value;

use crate::Outcome;

const PACKAGES: [&str; 8] = [
    "casadi==3.8.2",
    "cvxcla==2.7.1",
    "highspy==1.16.1",
    "moocore==0.3.2",
    "pymoo==0.6.2",
    "scikit-learn==1.9.1",
    "scipy==1.17.1",
    "zfista==0.0.3",
];

/// Appended to a script: calls the function that the command line names.
const DISPATCH: &str = "
import json, sys, warnings
warnings.simplefilter('ignore')
json.dump(globals()[sys.argv[1]](**json.load(sys.stdin)), sys.stdout)
";

fn interpreter() -> Outcome<PathBuf> {
    if let Some(python) = std::env::var_os("PARETOPROX_PYTHON") {
        return Ok(python.into());
    }
    let home = Path::new(env!("CARGO_TARGET_TMPDIR")).join("peers");
    let python = home.join(if cfg!(windows) { "Scripts/python" } else { "bin/python" });
    let (record, wanted) = (home.join("installed"), PACKAGES.join("\n"));
    if std::fs::read_to_string(&record).is_ok_and(|installed| installed == wanted) {
        return Ok(python);
    }
    let install = ["-m", "pip", "install", "-q"];
    let is_ready = Command::new("python3").args(["-m", "venv"]).arg(&home).status()?.success()
        && Command::new(&python).args(install).args(PACKAGES).status()?.success();
    if !is_ready {
        return Err(format!("could not install {PACKAGES:?}").into());
    }
    std::fs::write(record, wanted)?;
    Ok(python)
}

/// The source of a Python module.
pub struct Script(pub &'static str);

impl Script {
    /// Calls one of its functions with a JSON object of keyword arguments, on one thread.
    pub fn call<T: DeserializeOwned>(&self, function: &str, arguments: Value) -> Outcome<T> {
        let mut child = Command::new(interpreter()?)
            .args(["-c", &[self.0, DISPATCH].concat(), function])
            .envs([("OMP_NUM_THREADS", "1"), ("OPENBLAS_NUM_THREADS", "1")])
            // Either would keep NumPy from its quickest kernels.
            .env_remove("OPENBLAS_CORETYPE")
            .env_remove("OPENBLAS_L2_SIZE")
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()?;
        let mut pipe = BufWriter::new(child.stdin.take().ok_or("no pipe to Python")?);
        serde_json::to_writer(&mut pipe, &arguments)?;
        pipe.flush()?;
        drop(pipe);
        Ok(serde_json::from_slice(&child.wait_with_output()?.stdout)?)
    }
}
